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

namespace partita {
namespace {

// Downhill moves per n tries.
constexpr double kHotRate = 1.0;
constexpr double kWarmRate = 0.5;
constexpr double kLastRate = 0.01;

// Picks the two members whose parties an exchange starts from.
class Chooser {
 public:
  Chooser(const Task& task, const Layout& layout, Random& random)
      : task_(task), layout_(layout), random_(random) {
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
        focused ? random_.Pick(layout_.partition()[random_.Pick(focus_)]) : random_.Below(n);
    if ((coins & 6) == 0) return {a, random_.Below(n)};
    if (!rank_.empty()) {
      const int reach = 2 << random_.Below(std::bit_width(static_cast<unsigned>(n)) - 1);
      return {a, by_rank_[std::clamp(rank_[a] + random_.Below(2 * reach + 1) - reach, 0, n - 1)]};
    }
    const Members favourites = task_.weights.Favourites(a);
    if (favourites.empty()) return {a, random_.Below(n)};
    const int host = layout_.GroupOf(favourites[random_.Below(favourites.size())]);
    return {a, random_.Pick(layout_.partition()[host])};
  }

 private:
  const Task& task_;
  const Layout& layout_;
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
        layout_(task.parties, task.shape, start),
        chooser_(task, layout_, random),
        best_(std::move(start)) {
    for (const Group& group : best_) values_.push_back(ValueOf(group));
    best_value_ = CurrentValue();
  }

  Partition Run(Heat heat, Pace& pace) {
    const double n = task_.shape.members;
    const double step_work = 25 + 6.0 * task_.shape.largest;
    const int steps = std::max(16, static_cast<int>(pace.stage() / step_work));
    drifts_ = heat != Heat::kNone;
    Aim(0);
    Thermostat thermostat(heat == Heat::kNone ? 0 : FirstTemperature(),
                          (heat == Heat::kHot ? kHotRate : kWarmRate) / n, kLastRate / n);
    for (double since_aim = 0; pace.Spend(steps * step_work) && best_value_ < bound_;) {
      const bool cold = heat == Heat::kNone || pace.progress() > 0.97;
      temperature_ = cold ? 0 : thermostat.temperature();
      downhill_ = 0;
      for (int step = 0; step < steps && pace.Spend(std::exchange(extra_work_, 0)); ++step) Step();
      thermostat.Adjust(pace.progress(), steps, downhill_);
      if ((since_aim += steps) >= task_.shape.groups) {
        since_aim = 0;
        Aim(pace.progress());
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
  void Aim(double progress) {
    std::vector<int>& focus = chooser_.focus();
    focus.clear();
    if (!JudgesWorstGroup(task_.objective)) {
      for (int party = 0; task_.parties.constrained() && party < task_.parties.count(); ++party) {
        if (task_.parties.IsFree(party)) continue;
        focus.push_back(layout_.GroupOf(task_.parties.MembersOf(party)[0]));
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
      const auto [a, b] = chooser_.Next();
      if (!layout_.Draft(a, b, true, random_)) continue;
      const double gain = Gain(a, b, ValueOf(layout_.drafted(0)), ValueOf(layout_.drafted(1)));
      if (gain != 0) losses.push_back(std::abs(gain));
    }
    if (losses.empty()) return 0.01 * (bound_ - best_value_);
    std::sort(losses.begin(), losses.end());
    return 0.2 * losses[losses.size() / 4];
  }

  double Gain(int a, int b, double value_a, double value_b) const {
    return (Merit(value_a) - Merit(values_[layout_.GroupOf(a)])) +
           (Merit(value_b) - Merit(values_[layout_.GroupOf(b)]));
  }

  // At least the value of the group of `out` once `in` has taken their seat, found in linear time.
  double HopeAfterSwap(int out, int in) const {
    const Compatibility& weights = task_.weights;
    const Group& group = layout_.partition()[layout_.GroupOf(out)];
    const double value = values_[layout_.GroupOf(out)];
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
    const auto [a, b] = chooser_.Next();
    if (layout_.GroupOf(a) == layout_.GroupOf(b)) return;
    const double least_gain = temperature_ == 0 ? 0 : temperature_ * std::log(random_.Uniform());
    const bool swap = (task_.shape.even() && !parties.any_together()) || random_.Chance(0.85);
    const bool singles =
        parties.SizeOf(parties.PartyOf(a)) + parties.SizeOf(parties.PartyOf(b)) == 2;
    if (swap && singles && Gain(a, b, HopeAfterSwap(a, b), HopeAfterSwap(b, a)) < least_gain)
      return;
    const double size = task_.shape.largest;
    extra_work_ = 60 + size * (task_.weights.scores() != nullptr ? 10 : 10 + 2 * size);
    if (!layout_.Draft(a, b, swap, random_)) return;
    const Group& first = layout_.drafted(0);
    const Group& second = layout_.drafted(1);
    if (parties.ClashesWithin(first) > 0 || parties.ClashesWithin(second) > 0) return;
    const double value_a = ValueOf(first);
    const double value_b = ValueOf(second);
    const double gain = Gain(a, b, value_a, value_b);
    if (gain < least_gain || (gain == 0 && !drifts_)) return;
    downhill_ += gain < -Incumbent::Resolution(value_a) ? 1 : 0;
    values_[layout_.GroupOf(a)] = value_a;
    values_[layout_.GroupOf(b)] = value_b;
    layout_.ApplyDraft();
    // Looking costs a pass over the groups, so a large task looks less often.
    if (task_.shape.groups <= 64 || ++moves_since_look_ >= task_.shape.groups) KeepIfBest();
  }

  void KeepIfBest() {
    moves_since_look_ = 0;
    if (const double value = CurrentValue(); value > best_value_) {
      best_value_ = value;
      best_ = layout_.partition();
    }
  }

  const Task& task_;
  double bound_;
  Random& random_;
  Layout layout_;
  Chooser chooser_;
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

Partition AnnealExchanges(const Task& task, Partition start, double bound, Heat heat, Pace pace,
                          Random& random) {
  return Annealer(task, std::move(start), bound, random).Run(heat, pace);
}

}  // namespace partita
