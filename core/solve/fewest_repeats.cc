#include "core/solve/fewest_repeats.h"

#include <algorithm>

#include "absl/container/flat_hash_set.h"
#include "core/problem/pair_list.h"
#include "core/solve/solve_task.h"

namespace partita::solve {
namespace {

// The work for each member in the first attempt and the last, and the limit on any one.
constexpr double kFirstWorkEach = 1e4;
constexpr double kLastWorkEach = 1e7;
constexpr double kMostWork = 3e8;
constexpr double kGrowth = 3;

// Its mean over members is minus the repeats for each member, whatever the groups' sizes.
class RepeatsEach final : public GroupEvaluator {
 public:
  explicit RepeatsEach(const Compatibility& met) : met_(met) {}
  int size() const override { return met_.size(); }
  double Happiness(Members group) const override {
    return -RepeatsIn(met_, group) / static_cast<double>(group.size());
  }
  double Ceiling() const override { return 0; }
  double Cost(int group_size) const override { return met_.Cost(group_size); }

 private:
  const Compatibility& met_;
};

// In the start's numbers, each pair once.
std::vector<PairList::Pair> PairsThatMet(const Rules& rules, const FeasibleStart& start) {
  const auto held_together = [&](int a, int b) {
    if (start.parties.PartyOf(a) == start.parties.PartyOf(b)) return true;
    return start.group_rules && start.group_rules->SlotOf(a) != GroupRules::kAnySlot &&
           start.group_rules->SlotOf(a) == start.group_rules->SlotOf(b);
  };
  std::vector<PairList::Pair> pairs;
  absl::flat_hash_set<std::pair<int, int>> seen;
  size_t looked_at = 0;
  for (const Group& past : rules.met) {
    Group group;
    for (const int member : past) {
      const auto found = std::lower_bound(start.placed.begin(), start.placed.end(), member);
      if (found != start.placed.end() && *found == member)
        group.push_back(static_cast<int>(found - start.placed.begin()));
    }
    if ((looked_at += group.size() * (group.size() - 1) / 2) > kMostRememberedPairs) break;
    for (const int a : group) {
      for (const int b : group) {
        if (a < b && !held_together(a, b) && seen.emplace(a, b).second) pairs.push_back({a, b, -1});
      }
    }
  }
  return pairs;
}

int RepeatsInAll(const Compatibility& met, const Partition& partition) {
  int repeats = 0;
  for (const Group& group : partition) repeats += RepeatsIn(met, group);
  return repeats;
}

// Without repeats they become keep_apart pairs, for which every method of the solver works.
void HoldTo(int repeats, const std::vector<PairList::Pair>& pairs, CompatibilityPtr met,
            const Rules& rules, FeasibleStart& start) {
  if (repeats == 0 && !start.group_rules) {
    Rules strict{.group_size = kLargestGroupSize,
                 .constraints = rules.constraints.Among(start.placed)};
    for (const PairList::Pair& pair : pairs)
      strict.constraints.keep_apart.push_back({pair.first, pair.second});
    start.parties = *Parties::Create(start.shape.members, strict);
    return;
  }
  if (!start.group_rules)
    start.group_rules.emplace(
        start.shape.members,
        std::vector<Slot>(start.shape.groups, {start.shape.smallest, start.shape.largest}),
        Constraints());
  start.group_rules->LimitRepeats(std::move(met), repeats);
}

}  // namespace

bool MinimiseRepeats(const Rules& rules, const StopSignal& stop, Random& random,
                     FeasibleStart& start) {
  const std::vector<PairList::Pair> pairs = PairsThatMet(rules, start);
  if (pairs.empty()) return true;
  const int n = start.shape.members;
  const auto met = std::static_pointer_cast<const Compatibility>(
      FastestForm(std::make_shared<PairList>(n, pairs, 0), Objective::kAoA, start.shape));
  const RepeatsEach exact(*met);
  if (start.feasible.empty()) start.feasible = start.shape.Cut(Range(n));

  int fewest = RepeatsInAll(*met, start.feasible);
  // The weights are quicker to search, but they count the repeats of small groups for more.
  const auto attempt = [&](const GroupEvaluator& evaluator, Objective objective, double work) {
    const Task task{evaluator, objective, start.shape, start.parties,
                    start.group_rules ? &*start.group_rules : nullptr};
    Grouping found = SolveTask(task, start.feasible,
                               {.seed = random.Bits(), .stop = stop, .work = work}, random);
    if (const int repeats = RepeatsInAll(*met, found.groups); repeats < fewest) {
      fewest = repeats;
      start.feasible = std::move(found.groups);
    }
    return found.optimal;
  };
  const bool weights_are_exact = start.shape.even() && !start.group_rules;
  bool proved = false;
  double work = std::min(kMostWork, kFirstWorkEach * n);
  do {
    if (fewest > 0) proved = attempt(*met, Objective::kAoA, work) && weights_are_exact;
    if (fewest > 0 && !weights_are_exact) proved = attempt(exact, Objective::kPerMember, work / 2);
    work *= kGrowth;
  } while (fewest > 0 && !proved && work <= std::min(kMostWork, kLastWorkEach * n) &&
           !stop.Stopped());

  if (start.group_rules) {
    const auto in_use = std::count_if(start.feasible.begin(), start.feasible.end(),
                                      [](const Group& group) { return !group.empty(); });
    start.group_rules->SetGroupsInUse(static_cast<int>(in_use));
  }
  HoldTo(fewest, pairs, met, rules, start);
  return proved || fewest == 0;
}

}  // namespace partita::solve
