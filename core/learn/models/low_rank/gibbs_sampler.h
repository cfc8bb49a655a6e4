// A Gibbs sampler for the low-rank model. For a group S of size k,
//
//   happiness = (sum over i != j in S of (base + u_i . u_j) + sum over i in S of d_i) / k^2.
//
// Each coordinate of the vectors u, and the diagonal d, has a normal prior of its own whose mean
// and variance are sampled too, so coordinates that the ratings do not need shrink away.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "core/learn/data/robust_group_stats.h"

namespace partita::learn {

// One plausible truth, in the units of the ratings.
struct LowRankSample {
  int rank = 0;
  double base = 0;
  std::vector<float> rows;        // For each row, its vector and then its diagonal.
  std::vector<float> prior_mean;  // Laid out as a row is.
  std::vector<float> prior_stddev;

  // The prior mean for RowIndex::kUnseen.
  std::span<const float> Of(int row) const;

  // Of a group whose members have these rows.
  double Happiness(std::span<const std::span<const float>> group) const;
};

class GibbsSampler {
 public:
  // Starts at rank 1. The data must not be empty, and must outlive the sampler.
  GibbsSampler(const TrainingSet& data, const RobustGroupStats& stats, uint64_t seed);
  ~GibbsSampler();

  // Changes the ratings to fit; a group of weight 0 is held out.
  void Observe(const RobustGroupStats& stats);

  // Goes back to an earlier state.
  void Resume(const LowRankSample& tastes);

  // Adds coordinates, small and random.
  void Widen(int rank);

  // Draws every unknown once. A `tightness` above 1 narrows the priors of the added coordinates.
  // Cost: O(seats * rank^2 + rows * rank^3).
  void Sweep(double tightness);

  LowRankSample tastes() const;
  double noise_variance() const;

  // The present state's happiness for each group, held out or not.
  std::vector<double> Predictions() const;

 private:
  class Chain;
  std::unique_ptr<Chain> chain_;
};

}  // namespace partita::learn
