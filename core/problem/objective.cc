#include "core/problem/objective.h"

#include <algorithm>
#include <numeric>

#include "base/random.h"

namespace partita {
namespace {

// A sampled random value is only there for comparison, so it may take about a millisecond: this
// many looks at a pair, and never more than this many shuffles.
constexpr int64_t kShuffleWork = 200'000;
constexpr int64_t kMostShuffles = 200;

double RandomHappiness(const Compatibility& weights, Objective objective,
                       const std::vector<int>& sizes) {
  const double n = weights.size();
  double diagonal = 0;
  for (int i = 0; i < weights.size(); ++i) diagonal += weights.At(i, i) / n;
  const double pair = n > 1 ? weights.OffDiagonalSum() / (n * (n - 1)) : 0;
  ValueFold fold(objective);
  for (const int size : sizes) {
    if (size > 0) fold.Add(pair + (diagonal - pair) / size, GroupWeight(objective, size));
  }
  return fold.value();
}

}  // namespace

double Value(const GroupEvaluator& evaluator, Objective objective, const Partition& partition) {
  ValueFold fold(objective);
  for (const Group& group : partition)
    fold.Add(GroupValue(evaluator, objective, group), GroupWeight(objective, group.size()));
  return fold.value();
}

double RandomValue(const GroupEvaluator& evaluator, Objective objective,
                   const std::vector<int>& sizes, uint64_t seed) {
  const int64_t placed = std::accumulate(sizes.begin(), sizes.end(), int64_t{0});
  if (placed == 0) return 0;
  if (evaluator.pairwise() != nullptr && JudgesMeanHappiness(objective))
    return RandomHappiness(*evaluator.pairwise(), objective, sizes);

  const int64_t work = placed * *std::max_element(sizes.begin(), sizes.end());
  const int64_t shuffles = std::clamp<int64_t>(kShuffleWork / work, 1, kMostShuffles);
  Random random(seed);
  std::vector<int> order = Range(evaluator.size());
  double sum = 0;
  for (int64_t i = 0; i < shuffles; ++i) {
    random.Shuffle(order);
    ValueFold fold(objective);
    Members rest = order;
    for (const int size : sizes) {
      fold.Add(GroupValue(evaluator, objective, rest.first(size)), GroupWeight(objective, size));
      rest = rest.subspan(size);
    }
    sum += fold.value();
  }
  return sum / static_cast<double>(shuffles);
}

void ValueFold::Add(double value, double weight) {
  if (weight == 0) return;
  values_.sum += value * weight;
  values_.least = std::min(values_.least, value);
  weight_ += weight;
}

double ValueFold::value() const {
  if (weight_ == 0) return 0;
  return JudgesWorstGroup(objective_) ? values_.least : values_.sum / weight_;
}

}  // namespace partita
