#include "core/problem/vectors.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace partita {
namespace {

double Dot(std::span<const double> a, std::span<const double> b) {
  return std::transform_reduce(a.begin(), a.end(), b.begin(), 0.0);
}

}  // namespace

double Vectors::At(int i, int j) const { return i == j ? diagonal_[i] : base_ + Dot(Of(i), Of(j)); }

CompatibilityPtr Vectors::Among(Members members) const {
  std::vector<double> values;
  std::vector<double> diagonal;
  for (const int member : members) {
    values.insert(values.end(), Of(member).begin(), Of(member).end());
    diagonal.push_back(diagonal_[member]);
  }
  return std::make_shared<Vectors>(rank_, std::move(values), base_, std::move(diagonal));
}

std::vector<double> Vectors::OffDiagonalRowSums() const {
  std::vector<double> total(rank_);
  for (int i = 0; i < size(); ++i) {
    for (int d = 0; d < rank_; ++d) total[d] += Of(i)[d];
  }
  std::vector<double> sums(size());
  for (int i = 0; i < size(); ++i)
    sums[i] = Dot(Of(i), total) - Dot(Of(i), Of(i)) + base_ * (size() - 1);
  return sums;
}

// By Cauchy-Schwarz, no partner beats the longest vector pointing the member's own way.
std::vector<Weights> Vectors::BestPartners(int count) const {
  double longest = 0;
  for (int i = 0; i < size(); ++i) longest = std::max(longest, Dot(Of(i), Of(i)));
  std::vector<Weights> best(size());
  for (int i = 0; i < size(); ++i) {
    const double weight = base_ + std::sqrt(longest * Dot(Of(i), Of(i)));
    best[i] = {count * weight, weight};
  }
  return best;
}

}  // namespace partita
