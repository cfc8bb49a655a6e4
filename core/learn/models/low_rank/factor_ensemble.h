#pragma once

#include <memory>
#include <span>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/learn/estimate/estimate.h"
#include "core/learn/models/low_rank/rank_selection.h"

namespace partita::learn {

// The samples of a low-rank fit, by member, as later observations have moved them. A copy shares
// what it has not changed.
class FactorEnsemble {
 public:
  FactorEnsemble(RowIndex rows, LowRankFit fit);

  const LowRankFit& fit() const { return shared_->fit; }

  // Samples are numbered from 0. The one numbered size() is their mean.
  int size() const { return static_cast<int>(fit().samples.size()); }
  const LowRankSample& Sample(int s) const {
    return s == size() ? shared_->mean : fit().samples[s];
  }

  bool Knows(int member) const;

  // The prior mean for a member who is not known.
  std::span<const float> Row(int s, int member) const;

  // Likewise, but a draw from the prior.
  std::vector<float> DrawRow(int s, int member, Random& random) const;

  // Over the samples.
  std::vector<double> Happiness(Members group) const;

  // A step of an ensemble square-root filter (Whitaker and Hamill, 2002) that takes the members'
  // errors to be independent.
  void Update(const Observation& item);

 private:
  struct Shared {
    RowIndex rows;
    LowRankSample mean;
    std::vector<double> centres;  // The mean of the rows, sample after sample.
    LowRankFit fit;
  };
  using Rows = std::vector<float>;  // One member's, sample after sample.

  // One member's part of the variance of a group's happiness, and its covariance with their row.
  struct Pull {
    std::vector<double> steps;
    double doubt = 0;
  };

  size_t width() const { return shared_->mean.prior_mean.size(); }
  Rows& Detach(int member);
  void Average(Rows& rows) const;
  Pull PullOn(const Rows& rows, const std::vector<double>& sums, double share) const;

  std::shared_ptr<const Shared> shared_;
  absl::flat_hash_map<int, std::shared_ptr<const Rows>> moved_;  // By member.
};

}  // namespace partita::learn
