#include "core/solve/exact/slot_subsets.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <tuple>

#include "absl/container/flat_hash_map.h"

namespace partita::solve {
namespace {

constexpr char kMethod[] = "exact";
constexpr double kWorkOfAStep = 30;

using Mask = uint32_t;  // A set of parties.

struct State {
  Mask unplaced = 0;
  int in_use = 0;    // Slots that are not empty.
  int weight = 0;    // Their total GroupWeight.
  double value = 0;  // The weighted sum of their values, or the least of them.
  int parent = 0;    // In the layer before.
  int repeats = 0;   // Of pairs that have met.
};

class SlotSearch {
 public:
  SlotSearch(const Task& task, const GroupRules& rules, WorkBudget& budget)
      : task_(task),
        rules_(rules),
        budget_(budget),
        worst_group_(JudgesWorstGroup(task.objective)),
        values_(size_t{1} << task.parties.count(), std::numeric_limits<double>::quiet_NaN()),
        fixed_(rules.slots()),
        fewest_after_(rules.slots() + 1),
        most_after_(rules.slots() + 1),
        alike_to_end_(rules.slots(), true) {
    for (int party = 0; party < task.parties.count(); ++party) {
      const int slot = rules.SlotOf(task.parties.MembersOf(party)[0]);
      (slot == GroupRules::kAnySlot ? free_ : fixed_[slot]) |= Mask{1} << party;
    }
    for (int g = rules.slots() - 1; g >= 0; --g) {
      fewest_after_[g] = fewest_after_[g + 1] + (rules.MayBeEmpty(g) ? 0 : rules.MinSize(g));
      most_after_[g] = most_after_[g + 1] + rules.MaxSize(g);
      alike_to_end_[g] = g + 1 == rules.slots() || (alike_to_end_[g + 1] && rules.Alike(g, g + 1));
    }
  }

  // Offers every complete partition that survives. Returns false if the budget ran out.
  bool Run(Incumbent& best) {
    layers_ = {{{.unplaced = static_cast<Mask>(values_.size() - 1),
                 .value = worst_group_ ? kInfinity : 0}}};
    for (slot_ = 0; slot_ < rules_.slots() && !stopped_; ++slot_) {
      for (parent_ = 0; parent_ < std::ssize(layers_.back()) && !stopped_; ++parent_) Expand();
      layers_.push_back(std::exchange(next_, {}));
      index_.clear();
    }
    for (int i = 0; !stopped_ && i < std::ssize(layers_.back()); ++i) best.Offer(Trace(i), kMethod);
    return !stopped_;
  }

 private:
  const State& parent() const { return layers_.back()[parent_]; }

  int SizeOf(Mask parties) const {
    int size = 0;
    for (; parties != 0; parties &= parties - 1)
      size += task_.parties.SizeOf(std::countr_zero(parties));
    return size;
  }

  Group MembersOf(Mask parties) const {
    Group group;
    for (; parties != 0; parties &= parties - 1) {
      for (const int member : task_.parties.MembersOf(std::countr_zero(parties)))
        group.push_back(member);
    }
    return group;
  }

  void Expand() {
    const int left = SizeOf(parent().unplaced);
    smallest_ = left - most_after_[slot_ + 1];
    largest_ = std::min(rules_.MaxSize(slot_), left - fewest_after_[slot_ + 1]);
    Mask group = fixed_[slot_];
    Mask choices = parent().unplaced & free_;
    // Where the remaining slots are all alike, this one may as well take the first party.
    if (alike_to_end_[slot_]) group |= choices & -choices;
    choices &= ~group;
    Grow(group, SizeOf(group), choices, SizeOf(choices));
  }

  // Tries `group`, and every way to extend it from `choices`, which hold `spare` members.
  void Grow(Mask group, int size, Mask choices, int spare) {
    if (size > largest_ || !budget_.Spend(kWorkOfAStep)) {
      stopped_ = stopped_ || size <= largest_;
      return;
    }
    if (size >= smallest_ && rules_.Excess(slot_, size) == 0) Add(group, size);
    while (choices != 0 && size < largest_ && size + spare >= smallest_ && !stopped_) {
      const int party = std::countr_zero(choices);
      choices &= choices - 1;
      spare -= task_.parties.SizeOf(party);
      Grow(group | Mask{1} << party, size + task_.parties.SizeOf(party), choices, spare);
    }
  }

  // Minus infinity for a group that breaks a rule.
  double ValueOf(Mask parties) {
    double& value = values_[parties];
    if (!std::isnan(value)) return value;
    const Group group = MembersOf(parties);
    budget_.Spend(100 + task_.evaluator.Cost(static_cast<int>(group.size())));
    const bool allowed = task_.parties.ClashesWithin(group) == 0 && rules_.Violations(group) == 0 &&
                         rules_.Repeats(group) <= rules_.most_repeats();
    if (rules_.most_repeats() > 0) repeats_[parties] = rules_.Repeats(group);
    return value = allowed ? GroupValue(task_.evaluator, task_.objective, group) : -kInfinity;
  }

  void Add(Mask group, int size) {
    const double value = ValueOf(group);
    if (value == -kInfinity) return;
    const int weight = GroupWeight(task_.objective, size);
    State state = parent();
    if (rules_.most_repeats() > 0) state.repeats += repeats_[group];
    if (state.repeats > rules_.most_repeats()) return;
    state.unplaced ^= group;
    state.parent = parent_;
    state.in_use += size > 0 ? 1 : 0;
    state.weight += weight;
    if (weight > 0)
      state.value = worst_group_ ? std::min(state.value, value) : state.value + weight * value;
    const auto [entry, is_new] = index_.emplace(
        std::tuple(state.unplaced, state.in_use, state.weight, state.repeats), next_.size());
    if (is_new) {
      next_.push_back(state);
    } else if (state.value > next_[entry->second].value) {
      next_[entry->second] = state;
    }
  }

  Partition Trace(int index) const {
    Partition partition(rules_.slots());
    for (int g = rules_.slots() - 1; g >= 0; --g) {
      const State& state = layers_[g + 1][index];
      index = state.parent;
      partition[g] = MembersOf(layers_[g][index].unplaced ^ state.unplaced);
    }
    return partition;
  }

  const Task& task_;
  const GroupRules& rules_;
  WorkBudget& budget_;
  bool worst_group_;
  bool stopped_ = false;
  std::vector<double> values_;              // By set of parties; NaN until needed.
  absl::flat_hash_map<Mask, int> repeats_;  // By set of parties, if any are allowed.
  Mask free_ = 0;
  std::vector<Mask> fixed_;  // By slot.
  // How many members the slots from each one on can take between them.
  std::vector<int> fewest_after_;
  std::vector<int> most_after_;
  std::vector<bool> alike_to_end_;

  std::vector<std::vector<State>> layers_;
  std::vector<State> next_;
  absl::flat_hash_map<std::tuple<Mask, int, int, int>, size_t> index_;  // Into `next_`.
  int slot_ = 0;
  int parent_ = 0;
  int smallest_ = 0;
  int largest_ = 0;
};

}  // namespace

// What a group must hold of a spread list depends on how many slots are in use, so each such number
// gets a search of its own.
void SolveSlotsBySubsets(const Task& task, WorkBudget budget, Incumbent& best) {
  GroupRules rules = *task.group_rules;
  int required = 0;
  for (int g = 0; g < rules.slots(); ++g) required += rules.MayBeEmpty(g) ? 0 : 1;
  const int most = std::min(rules.slots(), task.parties.count());
  for (int in_use = rules.any_spread() ? std::max(required, 1) : most; in_use <= most; ++in_use) {
    rules.SetGroupsInUse(in_use);
    if (!SlotSearch(task, rules, budget).Run(best)) return;
  }
  best.Bound(best.value(), kMethod);
}

}  // namespace partita::solve
