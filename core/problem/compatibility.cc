#include "core/problem/compatibility.h"

#include <algorithm>
#include <numeric>

namespace partita {

double Compatibility::Happiness(Members group) const {
  double sum = 0;
  for (size_t i = 0; i < group.size(); ++i) {
    sum += At(group[i], group[i]) + 2 * Towards(group[i], group.first(i), -1).sum;
  }
  return sum / static_cast<double>(group.size() * group.size());
}

double Compatibility::WorstPair(Members group) const {
  double worst = kInfinity;
  for (size_t i = 1; i < group.size(); ++i) {
    worst = std::min(worst, Towards(group[i], group.first(i), -1).least);
  }
  return worst;
}

double Compatibility::Ceiling() const {
  double ceiling = -kInfinity;
  for (int i = 0; i < size(); ++i) ceiling = std::max(ceiling, At(i, i));
  if (size() < 2) return ceiling;
  for (const Weights& best : BestPartners(1)) ceiling = std::max(ceiling, best.sum);
  return ceiling;
}

double Compatibility::Cost(int group_size) const {
  return group_size * (scores() != nullptr ? 5.0 : 5.0 + group_size);
}

Weights Compatibility::Towards(int member, Members group, int skipped) const {
  Weights weights;
  for (const int other : group) {
    if (other != skipped) weights.Add(At(member, other));
  }
  return weights;
}

double Compatibility::OffDiagonalSum() const {
  const std::vector<double> sums = OffDiagonalRowSums();
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

}  // namespace partita
