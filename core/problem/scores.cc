#include "core/problem/scores.h"

#include <algorithm>
#include <numeric>

#include "base/errors.h"

namespace partita {

absl::StatusOr<CompatibilityPtr> Scores::Create(std::vector<double> values) {
  for (size_t i = 0; i < values.size(); ++i) {
    const bool valid = values[i] >= 0 && values[i] <= kLargest;
    if (!valid) {
      return Invalid(Item("scores.values", i), " is ", values[i],
                     ": a score must be a finite number from 0 to ", kLargest);
    }
  }
  return std::make_shared<Scores>(std::move(values));
}

CompatibilityPtr Scores::Among(Members members) const {
  std::vector<double> values;
  values.reserve(members.size());
  for (const int member : members) values.push_back(values_[member]);
  return std::make_shared<Scores>(std::move(values));
}

std::vector<double> Scores::OffDiagonalRowSums() const {
  // The others are summed from both ends, since taking one huge score from the total would lose
  // them.
  std::vector<double> sums(values_.size());
  std::exclusive_scan(values_.rbegin(), values_.rend(), sums.rbegin(), 0.0);
  double before = 0;
  for (size_t i = 0; i < values_.size(); before += values_[i++])
    sums[i] = values_[i] * (before + sums[i]);
  return sums;
}

std::vector<Weights> Scores::BestPartners(int count) const {
  const std::vector<int> order = DescendingOrder(values_);
  double top = 0;
  for (int rank = 0; rank < count; ++rank) top += values_[order[rank]];
  std::vector<Weights> best(values_.size());
  for (int rank = 0; rank < size(); ++rank) {
    const double own = values_[order[rank]];
    const double last = values_[order[rank < count ? count : count - 1]];
    best[order[rank]] = {own * (rank < count ? top - own + last : top), own * last};
  }
  return best;
}

double Scores::Happiness(Members group) const {
  double sum = 0;
  for (const int member : group) sum += values_[member];
  const double mean = sum / static_cast<double>(group.size());
  return mean * mean;
}

double Scores::WorstPair(Members group) const {
  double lowest = kInfinity;
  double second = kInfinity;
  for (const int member : group) {
    second = std::min(second, std::max(lowest, values_[member]));
    lowest = std::min(lowest, values_[member]);
  }
  return lowest * second;
}

Weights Scores::Towards(int member, Members group, int skipped) const {
  Weights weights;
  for (const int other : group) {
    if (other != skipped) weights.Add(At(member, other));
  }
  return weights;
}

std::vector<int> DescendingOrder(const std::vector<double>& values) {
  std::vector<std::pair<double, int>> keyed(values.size());
  for (size_t i = 0; i < values.size(); ++i) keyed[i] = {-values[i], static_cast<int>(i)};
  std::sort(keyed.begin(), keyed.end());
  std::vector<int> order(values.size());
  for (size_t i = 0; i < values.size(); ++i) order[i] = keyed[i].second;
  return order;
}

}  // namespace partita
