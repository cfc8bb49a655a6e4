// Fits the low-rank model, at the rank that predicts held-out groups best.
#pragma once

#include <optional>
#include <vector>

#include "base/stop_signal.h"
#include "core/learn/models/low_rank/gibbs_sampler.h"

namespace partita::learn {

struct LowRankFit {
  std::vector<LowRankSample> samples;  // From the posterior; all of one rank.
  double noise_variance = 0;
  // Whether a higher rank was tried to no avail. Until then the samples understate the doubt.
  bool rank_is_enough = false;
};

// Fits the low-rank model to data that is not empty.
//
// Method: holds out a sixth of the groups, and climbs a ladder of ranks, each starting where the
//         last ended. The rank, and then the tightness of the priors, that predict the held-out
//         groups best are sampled on all the data.
// Cost:   a few hundred sweeps, and fewer on large data.
LowRankFit FitLowRank(const TrainingSet& data, uint64_t seed, const StopSignal& stop);

// The same for the residuals of another model, or nothing if no rank predicts them better than 0.
std::optional<LowRankFit> FitLowRankToResiduals(const TrainingSet& data,
                                                const RobustGroupStats& residuals, uint64_t seed,
                                                const StopSignal& stop);

// Whether some of the members have been in at least as many different groups among themselves as
// their vectors would have numbers. Those who came only once or twice are left out of the count, so
// that they cannot take away what is known of the others.
bool SupportsRank(const TrainingSet& data, int rank);

}  // namespace partita::learn
