// Convergence for the models that have no order to settle.
//
// Members have converged when, with probability 1 - delta, the grouping that would be served misses
// at most `max_shortfall` of the gain that the best grouping has over random ones.
#pragma once

#include <optional>

#include "core/learn/estimate/estimate.h"

namespace partita::learn {

class Shortfall {
 public:
  // `understatement` is the factor by which the estimate's draws understate the variance.
  //
  // Cost: a short search for each of a few plausible truths, on at most 200 of the members.
  Shortfall(const Estimate& estimate, Members members, const Settings& settings,
            double understatement);

  // The model is `complete` unless it may yet find more structure, which its draws know nothing of.
  Convergence Test(bool complete) const;
  std::optional<double> Growth(bool complete) const;

 private:
  Belief share_;
  const Settings& settings_;
};

}  // namespace partita::learn
