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

namespace partita::solve {
namespace {

// Downhill moves per n tries.
constexpr double kHotRate = 1.0;
constexpr double kWarmRate = 0.5;
constexpr double kLastRate = 0.01;

// Picks the two members whose parties an exchange starts from.
class MoveGenerator {
 public:
  MoveGenerator(const Task& task, const SearchState& state, Random& random)
      : task_(task), state_(state), random_(random) {
    if (const auto* scores = task.weights.scores()) {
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
    const Members listed = task_.weights.ListedPartners(a);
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
        state_(task.parties, task.shape, start),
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
      const bool cold = start_temperature == StartTemperature::kNone || budget.progress() > 0.97;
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
  double ValueOf(Members group) const { return GroupValue(task_.weights, task_.objective, group); }

  double CurrentValue() const {
    ValueFold fold(task_.objective);
    for (const double value : values_) fold.Add(value);
    return fold.value();
  }

  double Merit(double value) const {
    if (!JudgesWorstGroup(task_.objective)) return value;
    const double shortfall = std::max(0.0, target_ - value);
    return -shortfall * (shortfall / margin_);
  }

  // Sets the target a margin above the worst group, and the focus on the groups that fall short.
  void SetTarget(double progress) {
    std::vector<int>& focus = moves_.focus();
    focus.clear();
    if (!JudgesWorstGroup(task_.objective)) {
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
      if (values_[g] < worst + margin_ / 2) focus.push_back(g);
    }
  }

  double FirstTemperature() {
    std::vector<double> losses;
    for (int i = 0; i < 64 && i * task_.shape.largest < 2000; ++i) {
      const auto [a, b] = moves_.Next();
      if (!state_.ProposeExchange(a, b, true, random_)) continue;
      const double gain = Gain(a, b, ValueOf(state_.proposed(0)), ValueOf(state_.proposed(1)));
      if (gain != 0) losses.push_back(std::abs(gain));
    }
    if (losses.empty()) return 0.01 * (bound_ - best_value_);
    std::sort(losses.begin(), losses.end());
    return 0.2 * losses[losses.size() / 4];
  }

  double Gain(int a, int b, double value_a, double value_b) const {
    return (Merit(value_a) - Merit(values_[state_.GroupOf(a)])) +
           (Merit(value_b) - Merit(values_[state_.GroupOf(b)]));
  }

  // At least the value of the group of `out` once `in` has taken their seat, found in linear time.
  double BoundAfterSwap(int out, int in) const {
    const Compatibility& weights = task_.weights;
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

  void Step() {
    const Parties& parties = task_.parties;
    const auto [a, b] = moves_.Next();
    if (state_.GroupOf(a) == state_.GroupOf(b)) return;
    const double least_gain = temperature_ == 0 ? 0 : temperature_ * std::log(random_.Uniform());
    const bool swap = (task_.shape.even() && !parties.any_together()) || random_.Chance(0.85);
    const bool singles =
        parties.SizeOf(parties.PartyOf(a)) + parties.SizeOf(parties.PartyOf(b)) == 2;
    if (swap && singles && Gain(a, b, BoundAfterSwap(a, b), BoundAfterSwap(b, a)) < least_gain)
      return;
    const double size = task_.shape.largest;
    extra_work_ = 60 + size * (task_.weights.scores() != nullptr ? 10 : 10 + 2 * size);
    if (!state_.ProposeExchange(a, b, swap, random_)) return;
    const Group& first = state_.proposed(0);
    const Group& second = state_.proposed(1);
    if (parties.ClashesWithin(first) > 0 || parties.ClashesWithin(second) > 0) return;
    const double value_a = ValueOf(first);
    const double value_b = ValueOf(second);
    const double gain = Gain(a, b, value_a, value_b);
    if (gain < least_gain || (gain == 0 && !drifts_)) return;
    downhill_ += gain < -Incumbent::Resolution(value_a) ? 1 : 0;
    values_[state_.GroupOf(a)] = value_a;
    values_[state_.GroupOf(b)] = value_b;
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
