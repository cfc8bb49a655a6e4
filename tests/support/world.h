// A simulated population, for trying the learning core without a server.
#pragma once

#include <functional>
#include <vector>

#include "core/learn/online/checkpointed_estimator.h"
#include "core/learn/strategies/strategy.h"

namespace partita::testing {

using Noise = std::function<double(Random&)>;

Noise UniformNoise(double bound);
Noise NormalNoise(double stddev);
Noise SkewedNoise(double stddev);  // Exponential, shifted to mean 0.

std::vector<double> WholeScores(int members, Random& random);  // 1 to 10, so with ties.
std::vector<double> RealScores(int members, Random& random, double low = 1, double high = 10);

// Members who have 1 with their own kind, and 0 with the others and on the diagonal.
CompatibilityPtr Kinds(int members, int kinds);

struct World {
  World(CompatibilityPtr true_weights, learn::Settings settings, Noise rating_noise);
  World(std::vector<double> scores, learn::Settings settings, Noise rating_noise);

  // The next round's groups for `members`.
  Grouping Propose(const std::vector<int>& members, const learn::Estimate* estimate);

  void Rate(Group group, double happiness, double weight = 1, int rater = learn::Rating::kNobody);

  // Proposes rounds for everyone, and rates each group once.
  void Play(int rounds = 1);

  // Plays until converged, or up to `most_rounds`. Looks after every round at first, and later
  // whenever the rounds have grown by 1%. Returns the last estimate.
  learn::EstimatePtr PlayToConvergence(int most_rounds);

  // Whether two members whose true scores differ by more than `tolerance` are the wrong way round.
  bool OrderIsWrong(const learn::Estimate& estimate, double tolerance) const;

  // The length of the error in the scores, over the length of the true scores.
  double NormalisedError(const learn::Estimate& estimate) const;

  // The true AoA gain over random groups of the grouping that `estimate` would serve, as a share of
  // the gain that the solver gets from the truth with the same amount of work.
  double ShareOfGain(const learn::Estimate& estimate, double work) const;

  CompatibilityPtr truth;
  Noise noise;
  learn::Record record;
  learn::CheckpointedEstimator estimator;
  Random random;
  int64_t round = 0;  // One round takes a second.
};

}  // namespace partita::testing
