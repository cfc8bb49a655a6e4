#pragma once

#include <vector>

#include "core/learn/estimate/estimate.h"

namespace partita::learn {

// Tries the grouping that would be served against truths that the estimate finds plausible.
// Of many members, it takes a sample. The same inputs give the same outcomes.
class PosteriorSimulator {
 public:
  struct Outcome {
    double served = 0;
    double random = 0;  // What random groups would score.
  };

  PosteriorSimulator(const Estimate& estimate, Members members, const Settings& settings);

  // Draws a truth.
  Outcome Play();

  // The value of the best grouping that a short search finds for that truth.
  double BestForLastDraw() const;

 private:
  const Estimate& estimate_;
  const Settings& settings_;
  Random random_;
  std::vector<int> members_;
  Rules rules_;
  Shape shape_;
  Partition served_;
  EvaluatorPtr truth_;
};

}  // namespace partita::learn
