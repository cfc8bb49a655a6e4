// The low-rank model, under which like can suit like.
#pragma once

#include "core/learn/data/robust_group_stats.h"
#include "core/learn/estimate/estimate.h"

namespace partita::learn {

// Successive samples are alike, so their spread understates the doubt by about this factor.
inline constexpr double kLowRankWidening = 1.3;

// A short vector for each member, from the fit of rank_selection.h.
//
// It converges by its shortfall. A member's score says how well they suit an average partner.
EstimatePtr FitLowRankModel(const TrainingSet& data, const Record& record, const StopSignal& stop);

// The same model for what another has left unexplained, or null if it predicts held-out groups no
// better than 0 does. `rank_is_enough` is set to whether a higher rank was tried to no avail.
EstimatePtr FitTastes(const TrainingSet& data, const RobustGroupStats& residuals, uint64_t seed,
                      const StopSignal& stop, bool& rank_is_enough);

}  // namespace partita::learn
