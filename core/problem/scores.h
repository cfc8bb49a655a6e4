#pragma once

#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "core/problem/compatibility.h"

namespace partita {

// W_ij = s_i * s_j for scores s >= 0, so a group's happiness is its mean score squared.
class Scores final : public Compatibility {
 public:
  static constexpr double kLargest = 1e50;

  // Returns InvalidArgument, naming the item, unless every score is in 0 .. kLargest.
  static absl::StatusOr<CompatibilityPtr> Create(std::vector<double> values);

  // For values already known to be valid.
  explicit Scores(std::vector<double> values) : values_(std::move(values)) {}

  int size() const override { return static_cast<int>(values_.size()); }
  double At(int i, int j) const override { return values_[i] * values_[j]; }
  CompatibilityPtr Among(Members members) const override;
  std::vector<double> OffDiagonalRowSums() const override;
  std::vector<Weights> BestPartners(int count) const override;
  double Happiness(Members group) const override;
  double WorstPair(Members group) const override;
  Weights Towards(int member, Members group, int skipped) const override;
  const std::vector<double>* scores() const override { return &values_; }

 private:
  std::vector<double> values_;
};

// The indices of `values` from the highest value to the lowest; ties in index order.
std::vector<int> DescendingOrder(const std::vector<double>& values);

}  // namespace partita
