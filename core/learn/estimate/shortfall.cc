#include "core/learn/estimate/shortfall.h"

#include <algorithm>

#include "core/learn/estimate/posterior_simulator.h"
#include "core/math/distributions.h"

namespace partita::learn {
namespace {

// The shortfall is judged on this many plausible truths. Each costs a search.
constexpr int kDrawsToJudge = 6;
// A shortfall above this is near its ceiling of 1, where it says little about how fast it will
// fall.
constexpr double kLargestShortfallToForecast = 0.7;
// While the model may yet find more, the forecast is for at least this much more feedback.
constexpr double kLeastGrowthWhileIncomplete = 1.5;

}  // namespace

Shortfall::Shortfall(const Estimate& estimate, Members members, const Settings& settings,
                     double understatement)
    : settings_(settings) {
  PosteriorSimulator simulator(estimate, members, settings);
  Moments share;
  for (int i = 0; i < kDrawsToJudge; ++i) {
    const PosteriorSimulator::Outcome outcome = simulator.Play();
    const double best = std::max(simulator.BestForLastDraw(), outcome.served);
    const double gain = best - outcome.random;
    const double missed = gain > 0 ? (best - outcome.served) / gain : 0;
    share.Add(std::min(1.0, understatement * missed));
  }
  share_ = {share.mean(), std::max(share.stddev(), 1e-9)};
}

Convergence Shortfall::Test(bool complete) const {
  const double confidence =
      1 - StudentTail((settings_.max_shortfall - share_.mean) / share_.stddev, kDrawsToJudge - 1);
  return {.converged = complete && confidence >= 1 - settings_.delta,
          .confidence = complete ? confidence : 0,
          .shortfall = share_.mean};
}

// The shortfall falls about in proportion to the feedback.
std::optional<double> Shortfall::Growth(bool complete) const {
  if (share_.mean > kLargestShortfallToForecast) return std::nullopt;
  return std::max(complete ? 1.0 : kLeastGrowthWhileIncomplete,
                  (share_.mean + 2 * share_.stddev) / settings_.max_shortfall);
}

}  // namespace partita::learn
