#include "core/learn/models/adaptive/relevance.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace partita::learn {
namespace {

// The standard deviations that are tried, each twice the last.
constexpr double kSmallestSize = 1.0 / 128;
constexpr int kSizes = 9;
// An effect that seems absent keeps this share of its estimate, so that it can still be measured.
constexpr double kLeastShrinkage = 0.02;

}  // namespace

Relevance Weigh(std::span<const Likelihood> coefficients) {
  double precision = 1e-9;
  for (const Likelihood& one : coefficients)
    precision += one.precision / static_cast<double>(coefficients.size());
  const auto variance_of = [](int size) { return std::pow(std::ldexp(kSmallestSize, size), 2); };
  std::vector<double> log_odds(kSizes, -std::log(kSizes));
  for (int size = 0; size < kSizes; ++size) {
    const double variance = variance_of(size);
    for (const Likelihood& one : coefficients)
      log_odds[size] += (one.pull * one.pull / (one.precision + 1 / variance) -
                         std::log1p(one.precision * variance)) /
                        2;
  }
  const double most = std::max(0.0, *std::max_element(log_odds.begin(), log_odds.end()));
  const double absent = std::exp(-most);
  double present = 0;
  double lost = absent;  // The shares of an estimate that shrinkage takes away, and leaves.
  double kept = 0;
  for (int size = 0; size < kSizes; ++size) {
    const double odds = std::exp(log_odds[size] - most);
    present += odds;
    lost += odds / (1 + precision * variance_of(size));
    kept += odds * precision * variance_of(size) / (1 + precision * variance_of(size));
  }
  return {std::min(std::max(kept / lost, kLeastShrinkage) / precision, variance_of(kSizes - 1)),
          present / (present + absent)};
}

}  // namespace partita::learn
