#include "core/solve/exact/subsets.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

#include "base/random.h"
#include "core/problem/scores.h"

namespace partita::solve {
namespace {

constexpr char kMethod[] = "exact";
constexpr size_t kStepsBetweenLooks = 200'000;
constexpr size_t kStepsOfAState = 3000;

using Mask = uint32_t;  // A set of parties.

struct State {
  Mask unseated = 0;
  int parent = 0;    // In the layer before.
  double value = 0;  // The sum or the least of the groups seated so far.
};

class SubsetSearch {
 public:
  SubsetSearch(const Task& task, double to_beat, const StopSignal& stop)
      : task_(task),
        stop_(stop),
        worst_group_(JudgesWorstGroup(task.objective)),
        to_beat_(worst_group_
                     ? to_beat
                     : to_beat * (task.objective == Objective::kPerMember ? task.shape.members
                                                                          : task.shape.groups)),
        values_(size_t{1} << task.parties.count(), std::numeric_limits<double>::quiet_NaN()),
        slots_(values_.size(), -1) {
    AssignBits();
    if (task.evaluator.scores() == nullptr && !worst_group_) FindBestGroup();
  }

  SearchResult Run() {
    layers_ = {{{static_cast<Mask>(values_.size() - 1), 0, worst_group_ ? kInfinity : 0}}};
    for (groups_left_ = task_.shape.groups; groups_left_ > 0; --groups_left_) {
      std::vector<State> next;
      for (parent_ = 0; parent_ < std::ssize(layers_.back()); ++parent_) {
        Expand(layers_.back()[parent_], next);
        if (!Spend(kStepsOfAState)) return {};
      }
      if (next.empty()) return {Verdict::kImpossible};
      for (const State& state : next) slots_[state.unseated] = -1;
      layers_.push_back(std::move(next));
    }
    return {Verdict::kFound, Trace()};
  }

 private:
  // The highest scores get the lowest bits and so are seated first, which makes BoundOn bite early.
  void AssignBits() {
    const Parties& parties = task_.parties;
    const auto* scores = task_.evaluator.scores();
    order_ = scores != nullptr ? DescendingOrder(*scores) : Range(parties.members());
    std::vector<int> party_at;
    for (const int member : order_) {
      const auto found = std::find(party_at.begin(), party_at.end(), parties.PartyOf(member));
      bit_of_.push_back(Mask{1} << (found - party_at.begin()));
      if (found == party_at.end()) party_at.push_back(parties.PartyOf(member));
    }
    for (const int party : party_at) {
      sizes_.push_back(parties.SizeOf(party));
      conflicts_.push_back(0);
      for (size_t bit = 0; bit < party_at.size(); ++bit) {
        if (parties.Clashes(parties.MembersOf(party), parties.MembersOf(party_at[bit])) > 0) {
          conflicts_.back() |= Mask{1} << bit;
        }
      }
    }
  }

  // Returns whether there is still time. Work that is over before the first look is always allowed.
  bool Spend(size_t steps) {
    if ((steps_ += steps) > kStepsBetweenLooks) {
      steps_ = 0;
      stopped_ = stopped_ || stop_.Stopped();
    }
    return !stopped_;
  }

  double ValueOf(Members group) {
    Spend(order_.size() + group.size() * group.size());
    return GroupWeight(task_.objective, group.size()) *
           GroupValue(task_.evaluator, task_.objective, group);
  }

  const Group& MembersOf(Mask mask) {
    scratch_.clear();
    for (size_t i = 0; i < order_.size(); ++i) {
      if ((mask & bit_of_[i]) != 0) scratch_.push_back(order_[i]);
    }
    return scratch_;
  }

  void FindBestGroup() {
    best_group_ = -kInfinity;
    for (Mask group = 1; group < values_.size() && !stopped_; ++group) {
      const int parties = std::popcount(group);
      if (parties > task_.shape.largest) continue;
      if (parties < task_.shape.smallest && !task_.parties.any_together()) continue;
      int size = 0;
      for (Mask rest = group; rest != 0; rest &= rest - 1) size += sizes_[std::countr_zero(rest)];
      if (!task_.shape.Allows(size)) continue;
      values_[group] = ValueOf(MembersOf(group));
      best_group_ = std::max(best_group_, values_[group]);
    }
  }

  double Fold(double a, double b) const { return worst_group_ ? std::min(a, b) : a + b; }

  // The most that `rest`, in descending order of score, can add.
  double BoundOn(Members rest) const {
    if (task_.evaluator.scores() == nullptr) return groups_left_ * best_group_;
    if (task_.objective == Objective::kMoM) return kInfinity;
    if (task_.objective == Objective::kMoA) return task_.weights().Happiness(rest);
    if (!task_.shape.sizes_are_fixed() || task_.objective == Objective::kPerMember)
      return kInfinity;
    const Shape shape{static_cast<int>(rest.size()), groups_left_};
    double sum = 0;
    for (int g = 0; g < shape.groups; ++g) {
      sum += GroupValue(task_.evaluator, task_.objective, rest.first(shape.SizeOf(g)));
      rest = rest.subspan(shape.SizeOf(g));
    }
    return sum;
  }

  void Expand(const State& state, std::vector<State>& next) {
    const Group& rest = MembersOf(state.unseated);
    const auto count = static_cast<int>(rest.size());
    if (Fold(state.value, BoundOn(rest)) <= to_beat_) return;
    const Shape& shape = task_.shape;
    smallest_ = std::max(shape.smallest, count - (groups_left_ - 1) * shape.largest);
    largest_ = std::min(shape.largest, count - (groups_left_ - 1) * shape.smallest);
    const int first = std::countr_zero(state.unseated);
    if (sizes_[first] > largest_) return;
    const Mask bit = Mask{1} << first;
    Grow(state, bit, sizes_[first], state.unseated & ~bit & ~conflicts_[first],
         count - sizes_[first], next);
  }

  // Tries `group` and every way to extend it from `choices`, which hold at most `spare` members.
  void Grow(const State& state, Mask group, int size, Mask choices, int spare,
            std::vector<State>& next) {
    if (size >= smallest_) AddGroup(state, group, next);
    while (choices != 0 && size + spare >= smallest_ && size < largest_ && !stopped_) {
      const int party = std::countr_zero(choices);
      choices &= choices - 1;
      spare -= sizes_[party];
      const int grown = size + sizes_[party];
      if (grown == largest_) {
        AddGroup(state, group | Mask{1} << party, next);
      } else if (grown < largest_) {
        Grow(state, group | Mask{1} << party, grown, choices & ~conflicts_[party], spare, next);
      }
    }
  }

  void AddGroup(const State& state, Mask group, std::vector<State>& next) {
    double& own = values_[group];
    if (std::isnan(own)) own = ValueOf(MembersOf(group));
    const State reached{state.unseated ^ group, parent_, Fold(state.value, own)};
    if ((worst_group_ || groups_left_ == 1) && reached.value <= to_beat_) return;
    int& slot = slots_[reached.unseated];
    if (slot < 0) {
      slot = static_cast<int>(next.size());
      next.push_back(reached);
    } else if (reached.value > next[slot].value) {
      next[slot] = reached;
    }
  }

  Partition Trace() {
    Partition partition;
    int index = 0;
    for (size_t layer = layers_.size() - 1; layer > 0; --layer) {
      const State& state = layers_[layer][index];
      index = state.parent;
      partition.push_back(MembersOf(layers_[layer - 1][index].unseated ^ state.unseated));
    }
    return partition;
  }

  const Task& task_;
  const StopSignal& stop_;
  size_t steps_ = 0;
  bool stopped_ = false;
  bool worst_group_;
  double to_beat_;
  double best_group_ = kInfinity;
  std::vector<int> order_;
  std::vector<Mask> bit_of_;     // By position in order_.
  std::vector<int> sizes_;       // By bit.
  std::vector<Mask> conflicts_;  // By bit.
  std::vector<double> values_;   // By group; NaN until needed.
  std::vector<int> slots_;       // By unseated set: its index in the layer being built.
  std::vector<std::vector<State>> layers_;
  Group scratch_;
  int groups_left_ = 0;
  int parent_ = 0;
  int smallest_ = 0;
  int largest_ = 0;
};

}  // namespace

void SolveBySubsets(const Task& task, const StopSignal& stop, Incumbent& best) {
  SearchResult better = SubsetSearch(task, best.value(), stop).Run();
  if (better.verdict == Verdict::kUnknown) return;
  if (better.verdict == Verdict::kFound) best.Offer(std::move(better.partition), kMethod);
  best.Bound(best.value(), kMethod);
}

}  // namespace partita::solve
