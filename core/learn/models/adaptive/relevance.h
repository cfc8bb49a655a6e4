// Decides how much an effect is allowed to matter, from the evidence that it is there at all.
#pragma once

#include <span>

namespace partita::learn {

// What the ratings alone say of one coefficient: a normal likelihood, in its natural parameters.
struct Likelihood {
  double precision = 0;
  double pull = 0;  // The precision times the mean.
};

struct Relevance {
  double variance = 0;     // Of the normal prior to give each coefficient.
  double probability = 0;  // That the effect is there.
};

// Weighs the coefficients of one effect. Beforehand, it is as likely as not to be absent, and
// otherwise may have any size from a hundredth of the ratings' spread to twice that spread.
//
// Method: averages the shrinkage over those possibilities, by their evidence.
Relevance Weigh(std::span<const Likelihood> coefficients);

// An effect is reported to users from this probability on.
inline constexpr double kProbabilityToReport = 0.99;

}  // namespace partita::learn
