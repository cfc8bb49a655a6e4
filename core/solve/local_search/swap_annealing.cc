#include "core/solve/local_search/swap_annealing.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <tuple>
#include <vector>

#include "core/solve/local_search/cooling_schedule.h"
#include "core/solve/local_search/swap_table.h"

namespace partita::solve {
namespace {

// Downhill swaps per member looked at, at the start and at the end of a run.
constexpr double kFirstRate = 0.2;
constexpr double kLastRate = 0.005;
constexpr float kRounding = 1e-5F;
constexpr int kSampleSize = 1024;
constexpr double kGuideWidth = 0.1;       // As a share of the weights' range.
constexpr double kSpreadsBelowUsual = 4;  // For each member of a group.
constexpr double kConflictTemperature = 0.25;

// The weights, with those so low that they only say "never" drawn in towards the rest. Single
// precision could not otherwise hold both.
class Softened {
 public:
  Softened(const Matrix& weights, int group_size) : weights_(weights) {
    Random random(0);
    const std::vector<double> sample = weights.SortedSample(kSampleSize, random);
    std::tie(least_, greatest_) = weights.Extremes();
    const auto below_the_top =
        std::lower_bound(sample.begin(), sample.end(), greatest_) - sample.begin();
    if (below_the_top == 0) return;
    const double usual = sample[std::min<size_t>(kSampleSize / 2, below_the_top - 1)];
    spread_ = greatest_ - usual;
    floor_ = usual - kSpreadsBelowUsual * group_size * spread_;
  }

  int size() const { return weights_.size(); }
  double At(int i, int j) const { return Soften(weights_.At(i, j)); }
  double least() const { return Soften(least_); }
  double greatest() const { return greatest_; }

 private:
  double Soften(double weight) const {
    return weight >= floor_ ? weight : floor_ - spread_ * std::log1p((floor_ - weight) / spread_);
  }

  const Matrix& weights_;
  double least_ = 0;
  double greatest_ = 0;
  double spread_ = 0;
  double floor_ = -kInfinity;
};

void Forbid(const Task& task, float penalty, SwapTable& table) {
  for (const Group& list : task.parties.apart()) {
    for (const int a : list) {
      for (const int b : list) table.weights(a)[b] = a == b ? 0 : -penalty;
    }
  }
}

// With equal sizes, what a member adds to all their pairs alike changes no swap's gain. Taking it
// out keeps single precision for the part that matters.
void LoadHappiness(const Task& task, const Matrix& matrix, SwapTable& table) {
  const Softened weights(matrix, task.shape.largest);
  const int n = weights.size();
  std::vector<double> level(n, 0);
  double mean = 0;
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < n; ++j) level[i] += j == i ? 0 : weights.At(i, j);
    level[i] /= n - 1;
    mean += level[i] / n;
  }
  for (double& own : level) own = task.shape.even() ? own - mean / 2 : mean / 2;
  const auto bonus = [&](int i) { return task.shape.even() ? 0 : matrix.At(i, i) / 2; };
  double range = 1e-300;
  for (int i = 0; i < n; ++i) {
    range = std::max(range, std::abs(bonus(i)));
    for (int j = 0; j < i; ++j) {
      range = std::max(range, std::abs(weights.At(i, j) - level[i] - level[j]));
    }
  }
  for (int i = 0; i < n; ++i) {
    table.bonus(i) = static_cast<float>(bonus(i) / range);
    const std::span<float> row = table.weights(i);
    for (int j = 0; j < n; ++j) {
      row[j] = static_cast<float>((weights.At(i, j) - (level[i] + level[j])) / range);
    }
    row[i] = 0;
  }
}

// A pair costs more the lower it ranks among all pairs. The cost fades out around the rank that
// the worst pair of a good group of this size can reach, which is lower for larger groups.
void LoadWorstPairGuide(const Task& task, const Matrix& weights, Random& random, SwapTable& table) {
  const int n = weights.size();
  const double reach = 1 - std::pow(n / std::exp(1.0), -2.0 / task.shape.largest);
  const std::vector<double> sample = weights.SortedSample(kSampleSize, random);
  const double bar = sample[static_cast<size_t>(std::clamp(reach, 0.0, 0.999) * kSampleSize)];
  const Softened ends(weights, /*group_size=*/1);
  const double above = std::max(bar - ends.least(), ends.greatest() - bar) * kGuideWidth + 1e-300;
  for (int i = 0; i < n; ++i) {
    const std::span<float> row = table.weights(i);
    for (int j = 0; j < n; ++j) {
      const double x = (weights.At(i, j) - bar) / above;
      row[j] = static_cast<float>(0.5 * x / (1 + std::abs(x)));
    }
    row[i] = 0;
  }
}

// A first temperature of the right order: a small share of a random swap's loss.
double FirstTemperature(const SwapTable& table, int members, Random& random) {
  std::vector<float> sizes(65);
  for (float& size : sizes)
    size = std::abs(table.Gain(random.Below(members), random.Below(members)));
  std::nth_element(sizes.begin(), sizes.begin() + 48, sizes.end());
  return std::max(1e-4, 0.2 * sizes[48]);
}

void MarkConflicts(const Task& task, const Matrix& weights, double bar, SwapTable& table) {
  for (int i = 0; i < weights.size(); ++i) {
    const std::span<const double> row = weights.Row(i);
    std::transform(row.begin(), row.end(), table.weights(i).begin(),
                   [&](double weight) { return weight <= bar ? -1.0F : 0.0F; });
    table.weights(i)[i] = 0;
  }
  Forbid(task, 1, table);
  table.Recount();
}

// Swaps until nobody is in conflict. Returns false if the pace runs out first.
bool Resolve(int members, SwapTable& table, WorkBudget& budget, Random& random) {
  while (budget.Spend(2 * table.step_work())) {
    int i = random.Below(members);
    int looked = 0;
    for (; looked < members && table.worth(i) == 0; ++looked) i = i + 1 == members ? 0 : i + 1;
    if (looked == members) return true;
    if (const int j = table.Choose(i); j >= 0) table.Swap(i, j);
  }
  return false;
}

}  // namespace

Partition AnnealSwaps(const Task& task, const Matrix& weights, const Partition& start,
                      WorkBudget budget, Random& random) {
  const int n = weights.size();
  const bool by_pairs = JudgesWorstPair(task.objective);
  Partition in_use = start;
  std::erase_if(in_use, [](const Group& group) { return group.empty(); });
  std::optional<SwapMask> mask;
  if (task.group_rules != nullptr) mask.emplace(task, in_use);
  using Scale = SwapTable::Scale;
  SwapTable table(in_use, n,
                  by_pairs                                  ? Scale::kNone
                  : task.objective == Objective::kPerMember ? Scale::kPerMember
                                                            : Scale::kHappiness,
                  random);
  by_pairs ? LoadWorstPairGuide(task, weights, random, table) : LoadHappiness(task, weights, table);
  Forbid(task, 8.0F * static_cast<float>(task.shape.largest), table);
  table.Recount();

  CoolingSchedule cooling(FirstTemperature(table, n, random), kFirstRate, kLastRate);
  SwapTable::Assignment best = table.assignment();
  double behind_best = 0;
  const double step_work = table.step_work() + (mask ? 0.5 * n : 0);
  const int steps = std::max(32, static_cast<int>(budget.stage() / step_work));
  int i = 0;
  const auto run_stage = [&](int count) {
    int downhill = 0;
    for (; count > 0; --count, i = i + 1 == n ? 0 : i + 1) {
      const int j = table.Choose(i, mask ? &*mask : nullptr);
      if (j < 0) continue;
      if (mask) mask->Swap(i, j);
      const float gain = table.Gain(i, j);
      table.Swap(i, j);
      downhill += gain < -kRounding ? 1 : 0;
      behind_best -= gain;
      if (behind_best < 0) {
        best = table.assignment();
        behind_best = 0;
      }
    }
    return downhill;
  };
  for (int64_t stale = 0; budget.Spend(steps * step_work); stale += steps) {
    table.SetTemperature(cooling.temperature());
    cooling.Adjust(budget.progress(), steps, run_stage(steps));
    if (stale > 100 * int64_t{n}) {
      table.Recount();
      stale = 0;
    }
  }
  table.SetTemperature(0);
  run_stage(3 * n);
  in_use = table.ToPartition(best);
  Partition result = start;
  for (auto next = in_use.begin(); Group & group : result) {
    if (!group.empty()) group = std::move(*next++);
  }
  return result;
}

Partition RaiseWorstPair(const Task& task, const Matrix& weights, const Partition& start,
                         WorkBudget budget, Random& random) {
  const int n = weights.size();
  SwapTable table(start, n, SwapTable::Scale::kNone, random);
  table.SetTemperature(kConflictTemperature);
  Partition best = start;
  double stride = 0;  // How far to raise the bar beyond the best, while that comes easily.
  for (double value = Value(weights, Objective::kMoM, best); budget.Spend(n * n);) {
    MarkConflicts(task, weights, value + stride, table);
    WorkBudget quick = WorkBudget::ForWork(10.0 * n * n, budget.stop());
    if (!Resolve(n, table, stride > 0 ? quick : budget, random)) {
      budget.Spend(10.0 * n * n);
      stride = 0;
      continue;
    }
    best = table.ToPartition(table.assignment());
    const double raised = Value(weights, Objective::kMoM, best);
    stride = 1.5 * (raised - value);
    value = raised;
  }
  return best;
}

}  // namespace partita::solve
