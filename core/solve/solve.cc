#include "core/solve/solve.h"

#include <algorithm>

#include "base/status_macros.h"
#include "core/solve/feasibility/feasible_start.h"
#include "core/solve/fewest_repeats.h"
#include "core/solve/leximin.h"
#include "core/solve/solve_task.h"

namespace partita::solve {
namespace {

// Under a worst-group objective, this share of the time is kept for the other groups.
constexpr double kShareForOtherGroups = 0.03;

std::vector<int> SizesOf(const Partition& partition) {
  std::vector<int> sizes;
  for (const Group& group : partition) sizes.push_back(static_cast<int>(group.size()));
  return sizes;
}

Grouping SolveFrom(FeasibleStart& start, const Problem& problem, const SolveOptions& options,
                   Random& random) {
  const EvaluatorPtr evaluator = FastestForm(
      start.unplaced.empty() ? problem.evaluator : Restrict(problem.evaluator, start.placed),
      problem.objective, start.shape);
  // With equal groups, the mean over members is the mean over groups.
  const bool same_as_aoa = problem.objective == Objective::kPerMember && start.shape.even();
  const Task task{*evaluator, same_as_aoa ? Objective::kAoA : problem.objective, start.shape,
                  start.parties, start.group_rules ? &*start.group_rules : nullptr};
  const auto compare = [&](const std::vector<int>& sizes) {
    return options.compare_with_random
               ? RandomValue(*evaluator, task.objective, sizes, options.seed)
               : 0;
  };
  // Where the sizes are known, this comes first, so that the time limit covers it.
  const double random_value = task.group_rules == nullptr ? compare(start.shape.Sizes()) : 0;
  SolveOptions searching = options;
  if (JudgesWorstGroup(task.objective))
    searching.stop = options.stop.Portion(1 - kShareForOtherGroups);
  Grouping grouping = SolveTask(task, std::move(start.feasible), searching, random);
  if (JudgesWorstGroup(task.objective)) ImproveOtherGroups(task, options, random, grouping);
  grouping.random_value =
      task.group_rules == nullptr ? random_value : compare(SizesOf(grouping.groups));
  return grouping;
}

}  // namespace

absl::StatusOr<Grouping> Solve(const Problem& problem, const SolveOptions& options) {
  const Rules& rules = problem.rules;
  if (rules.slots.empty() && rules.group_count == 0)
    RETURN_IF_ERROR(CheckGroupSize("group_size", rules.group_size));
  Random random(options.seed);
  ASSIGN_OR_RETURN(FeasibleStart start,
                   ChooseFeasibleStart(problem.evaluator->size(), rules, options.stop, random));
  if (start.placed.empty()) return start.Complete({.method = "none"}, rules);
  const bool fewest_repeats = MinimiseRepeats(rules, options.stop.Portion(0.5), random, start);
  Grouping grouping = SolveFrom(start, problem, options, random);
  grouping.optimal = grouping.optimal && fewest_repeats;
  return start.Complete(std::move(grouping), rules);
}

absl::StatusOr<Grouping> GroupAtRandom(int members, const Rules& rules, const StopSignal& stop,
                                       Random& random) {
  ASSIGN_OR_RETURN(FeasibleStart start, ChooseFeasibleStart(members, rules, stop, random));
  if (start.feasible.empty()) {
    std::vector<int> order = Range(start.placed.size());
    random.Shuffle(order);
    start.feasible = start.shape.Cut(order);
  }
  if (!start.placed.empty()) MinimiseRepeats(rules, stop, random, start);
  return start.Complete({.groups = std::move(start.feasible)}, rules);
}

}  // namespace partita::solve
