// Weighted least squares, for when one coefficient is wanted and the others are only controls.
#pragma once

#include <array>
#include <span>

#include "core/math/statistics.h"

namespace partita::learn {

struct RegressionPoint {
  double outcome = 0;
  double weight = 0;
  double feature = 0;                // The one whose coefficient is wanted.
  std::array<double, 2> controls{};  // A constant is always added.
};

// Returns the feature's coefficient, with a standard error that holds however unequal the points'
// errors are (HC3; MacKinnon and White, 1985). That is infinite if the feature says nothing that
// the controls do not. The points must err independently.
Belief Regress(std::span<const RegressionPoint> points);

}  // namespace partita::learn
