#include "core/solve/exact/all_groups.h"

#include <algorithm>

#include "core/solve/exact/threshold.h"
#include "core/solve/set_packing/solve_packing.h"

namespace partita::solve {
namespace {

constexpr char kMethod[] = "packing";

// Listing a group and pricing it at every stage takes about this long, and the list may take this
// much memory in all, at about 50 bytes a group.
constexpr double kSecondsForAGroup = 1e-6;
constexpr double kMostGroups = 2e6;

// Calls `visit` for every way to extend `group` to `size` members from those after its last.
template <typename Visit>
void ForEachGroup(int members, size_t size, Group& group, Visit& visit) {
  if (group.size() == size) return visit(group);
  for (int next = group.empty() ? 0 : group.back() + 1;
       next + static_cast<int>(size - group.size()) <= members; ++next) {
    group.push_back(next);
    ForEachGroup(members, size, group, visit);
    group.pop_back();
  }
}

}  // namespace

bool CanListAllGroups(const Task& task, double seconds) {
  if (task.group_rules != nullptr || !task.shape.even() || task.shape.largest < 3 ||
      task.evaluator.scores() != nullptr || task.objective == Objective::kMoM)
    return false;
  double groups = 1;
  for (int i = 0; i < task.shape.largest && groups <= kMostGroups; ++i)
    groups = groups * (task.shape.members - i) / (i + 1);
  return groups <= kMostGroups &&
         groups * (kSecondsForAGroup + 1e-9 * task.evaluator.Cost(task.shape.largest)) <= seconds;
}

void SearchAllGroups(const Task& task, const SolveOptions& options, Incumbent& best) {
  const int size = task.shape.largest;
  // At this scale whole weights give whole values, so that the bound can be rounded down.
  const double scale =
      task.objective == Objective::kAoM || JudgesWorstGroup(task.objective) ? 1 : size * size;
  Partition known = best.partition();
  std::vector<const Group*> known_by_first(task.shape.members);
  for (Group& group : known) {
    std::sort(group.begin(), group.end());
    known_by_first[group.front()] = &group;
  }
  PackingProblem problem{.elements = task.shape.members, .required = Range(task.shape.members)};
  std::vector<int> start;
  auto add = [&](const Group& group) {
    if (!task.parties.AllowsGroup(group)) return;
    if (known_by_first[group[0]] != nullptr && *known_by_first[group[0]] == group)
      start.push_back(problem.sets.size());
    problem.sets.Add(group);
    problem.values.push_back(scale * GroupValue(task.evaluator, task.objective, group));
  };
  Group group;
  ForEachGroup(task.shape.members, size, group, add);

  if (JudgesWorstGroup(task.objective)) {
    Random random(options.seed);
    return SearchListedThresholds(task, problem, WorkBudget::ForTimeLeft(options.stop), random,
                                  best);
  }
  const absl::StatusOr<Selection> found = SolvePacking(problem, options, start);
  if (!found.ok()) return;
  Partition partition;
  for (const int set : found->chosen)
    partition.emplace_back(problem.sets[set].begin(), problem.sets[set].end());
  const double value = best.Offer(std::move(partition), kMethod);
  best.Bound(found->optimal ? value : found->upper_bound / (scale * task.shape.groups), kMethod);
}

}  // namespace partita::solve
