#include "core/problem/objective.h"

#include <algorithm>

#include "base/random.h"

namespace partita {
namespace {

constexpr int64_t kMostShuffles = 200;
constexpr int64_t kShuffleWork = 200'000;

double RandomHappiness(const Compatibility& weights, const Shape& shape) {
  const double n = weights.size();
  double diagonal = 0;
  for (int i = 0; i < weights.size(); ++i) diagonal += weights.At(i, i) / n;
  const double pair = weights.OffDiagonalSum() / (n * (n - 1));
  double sum = 0;
  for (int g = 0; g < shape.groups; ++g) sum += pair + (diagonal - pair) / shape.SizeOf(g);
  return sum / shape.groups;
}

}  // namespace

double Value(const Compatibility& weights, Objective objective, const Partition& partition) {
  ValueFold fold(objective);
  for (const Group& group : partition) fold.Add(GroupValue(weights, objective, group));
  return fold.value();
}

double RandomValue(const Compatibility& weights, Objective objective, const Shape& shape,
                   uint64_t seed) {
  if (shape.groups == 0) return 0;
  if (objective == Objective::kAoA) return RandomHappiness(weights, shape);
  const int64_t work = int64_t{shape.members} * shape.largest;
  const int64_t shuffles = std::clamp<int64_t>(kShuffleWork / work, 1, kMostShuffles);
  Random random(seed);
  std::vector<int> order = Range(weights.size());
  double sum = 0;
  for (int64_t i = 0; i < shuffles; ++i) {
    random.Shuffle(order);
    ValueFold fold(objective);
    Members rest = order;
    for (int g = 0; g < shape.groups; ++g) {
      fold.Add(GroupValue(weights, objective, rest.first(shape.SizeOf(g))));
      rest = rest.subspan(shape.SizeOf(g));
    }
    sum += fold.value();
  }
  return sum / static_cast<double>(shuffles);
}

void ValueFold::Add(double value, size_t groups) {
  if (groups == 0) return;
  values_.sum += value * static_cast<double>(groups);
  values_.least = std::min(values_.least, value);
  groups_ += static_cast<double>(groups);
}

double ValueFold::value() const {
  if (groups_ == 0) return 0;
  return JudgesWorstGroup(objective_) ? values_.least : values_.sum / groups_;
}

}  // namespace partita
