#include "core/solve/leximin.h"

#include <algorithm>

#include "core/solve/exact/leximin_subsets.h"
#include "core/solve/local_search/leximin_descent.h"
#include "core/solve/task/incumbent.h"
#include "core/solve/task/sorted_values.h"

namespace partita::solve {
namespace {

constexpr double kWorkForEachMemberCubed = 250;
constexpr double kMostWork = 3e7;

// A pool of this size is solved in about a millisecond, and gets little more than one descent.
constexpr int kMostMembersInAHurry = 20;
constexpr double kWorkInAHurry = 1.5e5;

// Beyond this many members, so little work would hardly be noticed.
constexpr int kMostMembers = 20'000;

}  // namespace

void ImproveOtherGroups(const Task& task, const SolveOptions& options, Random& random,
                        Grouping& grouping) {
  const double n = task.shape.members;
  // The paper's own partition for scores is left as it is, unless a dozen can be settled exactly.
  const bool small = task.parties.count() <= kMostLeximinParties;
  if (task.shape.groups < 2 || n > kMostMembers || (!small && grouping.method == "heterophilous"))
    return;
  const std::vector<double> before = SortedValues(task, grouping.groups);
  GroupRules rules = task.group_rules != nullptr ? *task.group_rules : GroupRules(0, {}, {});
  rules.SetGroupsInUse(
      static_cast<int>(std::count_if(grouping.groups.begin(), grouping.groups.end(),
                                     [](const Group& group) { return !group.empty(); })));
  const Task own{task.evaluator, task.objective, task.shape, task.parties,
                 task.group_rules != nullptr ? &rules : nullptr};

  std::optional<Partition> better;
  if (small)
    better = BestInLeximinOrder(own, before.front(), WorkBudget::ForWork(kMostWork, options.stop));
  if (!better || !task.Allows(*better)) {
    const double work =
        std::min({kMostWork,
                  (n <= kMostMembersInAHurry ? kWorkInAHurry : kWorkForEachMemberCubed * n * n * n),
                  options.work});
    better = DescendInLeximinOrder(own, grouping.groups, WorkBudget::ForWork(work, options.stop),
                                   random);
  }
  const double value = Value(task.evaluator, task.objective, *better);
  if (SortedValues(task, *better) <= before ||
      value < grouping.value - Incumbent::Resolution(value))
    return;
  grouping.groups = *std::move(better);
  grouping.value = value;
  grouping.optimal =
      grouping.optimal || value >= grouping.upper_bound - Incumbent::Resolution(value);
  if (grouping.optimal) grouping.upper_bound = value;
}

}  // namespace partita::solve
