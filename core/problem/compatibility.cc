#include "core/problem/compatibility.h"

#include <algorithm>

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

Weights Compatibility::Towards(int member, Members group, int skipped) const {
  Weights weights;
  for (const int other : group) {
    if (other != skipped) weights.Add(At(member, other));
  }
  return weights;
}

}  // namespace partita
