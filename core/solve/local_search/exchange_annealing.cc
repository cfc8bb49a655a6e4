#include "core/solve/local_search/exchange_annealing.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
#include <optional>
#include <utility>
#include <vector>

#include "core/problem/scores.h"
#include "core/solve/local_search/cooling_schedule.h"
#include "core/solve/local_search/search_state.h"
#include "core/solve/task/incumbent.h"

namespace partita::solve {
namespace {

// The rates of downhill moves, for each n tries, at the start of a hot and of a warm run and at the
// end of any. Like the other shares here, they were chosen on the solver benchmark as a whole.
constexpr double kHotRate = 1.0;
constexpr double kWarmRate = 0.5;
constexpr double kLastRate = 0.01;

// The last part of a run takes only improvements, so that it ends at a local optimum.
constexpr double kQuenchFrom = 0.97;

// Where sizes can change, this share of the moves are swaps and the rest move one party.
constexpr double kShareOfSwaps = 0.85;

// Where slots may be empty, this share of the moves picks a slot, since none of its members can.
constexpr double kShareOfMovesToSlots = 0.05;

// Picks the two members whose parties an exchange starts from.
class MoveGenerator {
 public:
  MoveGenerator(const Task& task, const SearchState& state, Random& random)
      : task_(task), state_(state), random_(random) {
    if (const auto* scores = task.evaluator.scores()) {
      by_rank_ = DescendingOrder(*scores);
      rank_.resize(by_rank_.size());
      for (int rank = 0; rank < std::ssize(by_rank_); ++rank) rank_[by_rank_[rank]] = rank;
    }
  }

  // Groups that deserve half of the attention.
  std::vector<int>& focus() { return focus_; }

  std::pair<int, int> Next() {
    const int n = task_.shape.members;
    const uint64_t coins = random_.Bits();
    const bool focused = (coins & 1) != 0 && !focus_.empty();
    const int a =
        focused ? random_.Pick(state_.partition()[random_.Pick(focus_)]) : random_.Below(n);
    if ((coins & 6) == 0) return {a, random_.Below(n)};
    if (!rank_.empty()) {
      const int reach = 2 << random_.Below(std::bit_width(static_cast<unsigned>(n)) - 1);
      return {a, by_rank_[std::clamp(rank_[a] + random_.Below(2 * reach + 1) - reach, 0, n - 1)]};
    }
    const Members listed =
        task_.evaluator.pairwise() != nullptr ? task_.weights().ListedPartners(a) : Members();
    if (listed.empty()) return {a, random_.Below(n)};
    const int host = state_.GroupOf(listed[random_.Below(listed.size())]);
    return {a, random_.Pick(state_.partition()[host])};
  }

 private:
  const Task& task_;
  const SearchState& state_;
  Random& random_;
  std::vector<int> by_rank_;
  std::vector<int> rank_;
  std::vector<int> focus_;
};

class Annealer {
 public:
  Annealer(const Task& task, Partition start, double bound, Random& random)
      : task_(task),
        bound_(bound),
        random_(random),
        state_(task.parties, task.shape, start, task.group_rules),
        moves_(task, state_, random),
        best_(std::move(start)) {
    for (const Group& group : best_) values_.push_back(ValueOf(group));
    best_value_ = CurrentValue();
  }

  Partition Run(StartTemperature start_temperature, WorkBudget& budget) {
    const double n = task_.shape.members;
    const double step_work = 25 + 6.0 * task_.shape.largest;
    const int steps = std::max(16, static_cast<int>(budget.stage() / step_work));
    drifts_ = start_temperature != StartTemperature::kNone;
    SetTarget(0);
    CoolingSchedule cooling(
        start_temperature == StartTemperature::kNone ? 0 : FirstTemperature(),
        (start_temperature == StartTemperature::kHot ? kHotRate : kWarmRate) / n, kLastRate / n);
    for (double since_target = 0; budget.Spend(steps * step_work) && best_value_ < bound_;) {
      const bool cold =
          start_temperature == StartTemperature::kNone || budget.progress() > kQuenchFrom;
      temperature_ = cold ? 0 : cooling.temperature();
      downhill_ = 0;
      for (int step = 0; step < steps && budget.Spend(std::exchange(extra_work_, 0)); ++step)
        Step();
      cooling.Adjust(budget.progress(), steps, downhill_);
      if ((since_target += steps) >= task_.shape.groups) {
        since_target = 0;
        SetTarget(budget.progress());
      }
    }
    KeepIfBest();
    return std::move(best_);
  }

 private:
  double ValueOf(Members group) const {
    return GroupValue(task_.evaluator, task_.objective, group);
  }

  int WeightOf(const Group& group) const { return GroupWeight(task_.objective, group.size()); }

  double CurrentValue() const {
    ValueFold fold(task_.objective);
    for (int g = 0; g < task_.shape.groups; ++g)
      fold.Add(values_[g], WeightOf(state_.partition()[g]));
    return fold.value();
  }

  // What a group adds to the quantity that is annealed. Where the number of groups can change, a
  // group raises the mean only by being above it (Dinkelbach, 1967).
  double Merit(double value, const Group& group) const {
    if (!JudgesWorstGroup(task_.objective)) return WeightOf(group) * (value - target_);
    if (WeightOf(group) == 0) return 0;
    const double shortfall = std::max(0.0, target_ - value);
    return -shortfall * (shortfall / margin_);
  }

  // Sets the target a margin above the worst group, and the focus on the groups that fall short.
  void SetTarget(double progress) {
    std::vector<int>& focus = moves_.focus();
    focus.clear();
    if (!JudgesWorstGroup(task_.objective)) {
      if (task_.group_rules != nullptr) {
        target_ = CurrentValue();
        return;
      }
      for (int party = 0; task_.parties.constrained() && party < task_.parties.count(); ++party) {
        if (task_.parties.IsFree(party)) continue;
        focus.push_back(state_.GroupOf(task_.parties.MembersOf(party)[0]));
      }
      return;
    }
    const double worst = CurrentValue();
    const double mean = std::accumulate(values_.begin(), values_.end(), 0.0) / task_.shape.groups;
    const double reach = std::max(std::min(mean, bound_) - worst, 0.05 * (bound_ - worst));
    margin_ = std::max(reach * std::max(0.1, 1 - progress), 1e-300);
    target_ = std::max(worst, best_value_) + margin_;
    for (int g = 0; g < task_.shape.groups; ++g) {
      if (values_[g] < worst + margin_ / 2 && WeightOf(state_.partition()[g]) > 0)
        focus.push_back(g);
    }
  }

  double FirstTemperature() {
    std::vector<double> losses;
    for (int i = 0; i < 64 && i * task_.shape.largest < 2000; ++i) {
      const auto [a, b] = moves_.Next();
      if (!state_.ProposeExchange(a, b, true, random_)) continue;
      const double gain = Gain(ValueOf(state_.proposed(0)), ValueOf(state_.proposed(1)));
      if (gain != 0) losses.push_back(std::abs(gain));
    }
    if (losses.empty()) return 0.01 * (bound_ - best_value_);
    std::sort(losses.begin(), losses.end());
    return 0.2 * losses[losses.size() / 4];
  }

  // Of the last proposal, given the values of its two groups.
  double Gain(double first, double second) const {
    const auto gain = [&](int side, double value) {
      return Merit(value, state_.proposed(side)) -
             Merit(values_[state_.index(side)], state_.present(side));
    };
    return gain(0, first) + gain(1, second);
  }

  // At least the gain in the group of `out` when `in` takes their seat.
  double GainBound(int out, int in) const {
    const Group& group = state_.partition()[state_.GroupOf(out)];
    return Merit(BoundAfterSwap(out, in), group) - Merit(values_[state_.GroupOf(out)], group);
  }

  // At least the value of the group of `out` once `in` has taken their seat, found in linear time.
  double BoundAfterSwap(int out, int in) const {
    const Compatibility& weights = task_.weights();
    const Group& group = state_.partition()[state_.GroupOf(out)];
    const double value = values_[state_.GroupOf(out)];
    const Weights lost = weights.Towards(out, group, out);
    const Weights won = weights.Towards(in, group, out);
    if (JudgesWorstPair(task_.objective)) {
      return lost.least > value ? std::min(value, won.least) : won.least;
    }
    const double change = 2 * (won.sum - lost.sum) + weights.At(in, in) - weights.At(out, out);
    return value + change / static_cast<double>(group.size() * group.size());
  }

  // Proposes a move, unless it is already plain that it would gain less than `least_gain`.
  bool Propose(int a, int b, double least_gain) {
    const Parties& parties = task_.parties;
    const GroupRules* rules = task_.group_rules;
    const bool only_swaps = rules == nullptr && task_.shape.even() && !parties.any_together();
    const bool swap = only_swaps || random_.Chance(kShareOfSwaps);
    const bool singles =
        parties.SizeOf(parties.PartyOf(a)) + parties.SizeOf(parties.PartyOf(b)) == 2;
    if (swap && singles && task_.evaluator.pairwise() != nullptr &&
        GainBound(a, b) + GainBound(b, a) < least_gain)
      return false;
    extra_work_ = 60 + 2 * task_.evaluator.Cost(task_.shape.largest);
    if (!swap && rules != nullptr && random_.Chance(kShareOfMovesToSlots / (1 - kShareOfSwaps)))
      return state_.ProposeMove(a, random_.Below(task_.shape.groups), random_);
    return state_.ProposeExchange(a, b, swap, random_);
  }

  void Step() {
    const auto [a, b] = moves_.Next();
    // With empty slots about, a group that holds everyone must still be able to split.
    if (state_.GroupOf(a) == state_.GroupOf(b) && task_.group_rules == nullptr) return;
    const double least_gain = temperature_ == 0 ? 0 : temperature_ * std::log(random_.Uniform());
    if (!Propose(a, b, least_gain) || !state_.ProposalKeepsTheRules()) return;

    const double first = ValueOf(state_.proposed(0));
    const double second = ValueOf(state_.proposed(1));
    const double gain = Gain(first, second);
    if (gain < least_gain || (gain == 0 && !drifts_)) return;
    downhill_ += gain < -Incumbent::Resolution(first) ? 1 : 0;
    values_[state_.index(0)] = first;
    values_[state_.index(1)] = second;
    state_.ApplyExchange();
    // Looking costs a pass over the groups, so a large task looks less often.
    if (task_.shape.groups <= 64 || ++moves_since_look_ >= task_.shape.groups) KeepIfBest();
  }

  void KeepIfBest() {
    moves_since_look_ = 0;
    if (const double value = CurrentValue(); value > best_value_) {
      best_value_ = value;
      best_ = state_.partition();
    }
  }

  const Task& task_;
  double bound_;
  Random& random_;
  SearchState state_;
  MoveGenerator moves_;
  std::vector<double> values_;  // By group.
  Partition best_;
  double best_value_ = 0;
  double target_ = 0;
  double margin_ = 1;
  double temperature_ = 0;
  bool drifts_ = false;  // Whether to make moves that change nothing.
  double extra_work_ = 0;
  int downhill_ = 0;
  int moves_since_look_ = 0;
};

}  // namespace

Partition AnnealExchanges(const Task& task, Partition start, double bound,
                          StartTemperature start_temperature, WorkBudget budget, Random& random) {
  return Annealer(task, std::move(start), bound, random).Run(start_temperature, budget);
}

}  // namespace partita::solve
