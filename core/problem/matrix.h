// Compatibilities given as a full matrix. Memory is quadratic in the members.
#pragma once

#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "base/random.h"
#include "core/problem/compatibility.h"

namespace partita {

// The largest magnitude of a weight. It keeps every sum finite.
inline constexpr double kLargestWeight = 1e100;

// Every weight, held by rows.
class Matrix final : public Compatibility {
 public:
  // Returns InvalidArgument, naming the cell, unless `values` is size x size, finite and symmetric.
  // Mirror cells that differ only by rounding (one part in 10^9) are averaged.
  static absl::StatusOr<CompatibilityPtr> Create(int size, std::vector<double> values);

  // Writes out `weights`, which must be pairwise. A Matrix is returned as it is.
  static std::shared_ptr<const Matrix> From(const EvaluatorPtr& weights);

  // A matrix under which every group of two is exactly as happy as under `evaluator`, or else one
  // whose weights are the evaluator's worst pairs.
  enum class PairValue { kHappiness, kWorstPair };
  static std::shared_ptr<const Matrix> OfPairs(const GroupEvaluator& evaluator, PairValue kind);

  // For values already known to be valid.
  Matrix(int size, std::vector<double> values) : size_(size), values_(std::move(values)) {}

  std::span<const double> Row(int i) const {
    return {values_.data() + static_cast<size_t>(i) * size_, static_cast<size_t>(size_)};
  }

  // The least and the greatest weight off the diagonal.
  std::pair<double, double> Extremes() const;

  // `count` weights from off the diagonal, drawn with replacement; lowest first.
  std::vector<double> SortedSample(int count, Random& random) const;

  int size() const override { return size_; }
  double At(int i, int j) const override { return Row(i)[j]; }
  CompatibilityPtr Among(Members members) const override;
  std::vector<double> OffDiagonalRowSums() const override;
  std::vector<Weights> BestPartners(int count) const override;
  Weights Towards(int member, Members group, int skipped) const override;

 private:
  int size_;
  std::vector<double> values_;
};

}  // namespace partita
