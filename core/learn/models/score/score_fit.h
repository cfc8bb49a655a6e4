// Fits one score for each member to all the ratings at once.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "base/stop_signal.h"
#include "core/learn/models/score/score_system.h"
#include "core/math/statistics.h"

namespace partita::learn {

// What the ratings say about the scores. The defaults stand for no ratings at all.
struct ScoreFit {
  std::vector<double> scores;  // By row.
  Covariance covariance;
  double prior_mean = 1;
  double prior_variance = 0.09;  // A spread of 0.3, as the fit first assumes.
  double noise_variance = 0;
  double degrees_of_freedom = 0;  // Behind the noise estimate.
  double scale = 1;               // The root of a typical happiness.

  // How sharply the ratings bend with the mean score, where the paper's square has 1. At 0 every
  // grouping is worth the same, and below it mixing beats sorting.
  Belief curvature = {0, kInfinity};
};

// The happiness of a group whose mean score is `mean`: its square. Negative feedback needs the
// curve to go on below zero, so the square keeps the sign.
inline double HappinessAt(double mean) { return mean * std::abs(mean); }

// The slope of that curve, but never so flat that a step along it would be unbounded.
inline double SlopeAt(double mean, double scale) {
  constexpr double kLeastShareOfScale = 0.05;
  return 2 * std::max(std::abs(mean), kLeastShareOfScale * scale);
}

// Fits all ratings at once, to happiness = (mean score)^2 + noise, with scores drawn from a normal
// prior. The prior's mean and spread and the noise are estimated too.
//
// Method: damped Gauss-Newton steps, between which the two variances move to where the ratings are
//         most probable (MacKay, 1992). The covariance is Laplace's approximation.
// Cost:   a few dozen passes over the data, plus O(rows^3) a step while rows are few.
ScoreFit FitScores(const TrainingSet& data, const StopSignal& stop);

}  // namespace partita::learn
