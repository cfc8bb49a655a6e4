#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "core/problem/compatibility.h"

namespace partita {

// Weights for the listed pairs, and one default for the rest. Memory is linear in the list.
// A member paired with themselves sets their diagonal, which is otherwise 0.
class PairList final : public Compatibility {
 public:
  struct Pair {
    int first = 0;
    int second = 0;
    double weight = 0;
  };

  // Returns InvalidArgument, naming the item, for a weight that is not finite or a pair that is
  // listed with two different weights.
  static absl::StatusOr<CompatibilityPtr> Create(int size, const std::vector<Pair>& pairs,
                                                 double default_weight);

  // For pairs already known to be valid.
  PairList(int size, const std::vector<Pair>& pairs, double default_weight);

  int size() const override { return static_cast<int>(diagonal_.size()); }
  double At(int i, int j) const override;
  CompatibilityPtr Among(Members members) const override;
  std::vector<double> OffDiagonalRowSums() const override;
  std::vector<Weights> BestPartners(int count) const override;
  double Happiness(Members group) const override;
  double WorstPair(Members group) const override;
  Members ListedPartners(int member) const override;

 private:
  // Over the unordered pairs of `group`, in time that follows its members' lists.
  Weights Within(Members group) const;
  double default_weight_;
  std::vector<double> diagonal_;
  // Member i's partners, in order, and their weights are at starts_[i] .. starts_[i + 1].
  std::vector<size_t> starts_;
  std::vector<int> partners_;
  std::vector<double> weights_;
};

}  // namespace partita
