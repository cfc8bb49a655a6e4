#pragma once

#include <utility>
#include <vector>

#include "core/problem/compatibility.h"

namespace partita {

// W_ij = base + u_i . u_j for i != j, with a diagonal of its own. Memory is linear in the members.
class Vectors final : public Compatibility {
 public:
  // `values` holds one row of `rank` numbers for each entry of `diagonal`.
  Vectors(int rank, std::vector<double> values, double base, std::vector<double> diagonal)
      : rank_(rank), values_(std::move(values)), base_(base), diagonal_(std::move(diagonal)) {}

  int size() const override { return static_cast<int>(diagonal_.size()); }
  double At(int i, int j) const override;
  CompatibilityPtr Among(Members members) const override;
  std::vector<double> OffDiagonalRowSums() const override;
  std::vector<Weights> BestPartners(int count) const override;

 private:
  std::span<const double> Of(int member) const {
    return {values_.data() + static_cast<size_t>(member) * rank_, static_cast<size_t>(rank_)};
  }

  int rank_;
  std::vector<double> values_;
  double base_;
  std::vector<double> diagonal_;
};

}  // namespace partita
