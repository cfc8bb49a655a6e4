#pragma once

#include "core/learn/estimate/estimate.h"

namespace partita::learn {

// A short vector for each member, from the fit of rank_selection.h.
//
// There is no order to settle. Members have converged when, with probability 1 - delta, the
// grouping that would be served misses at most `max_shortfall` of the gain that the best grouping
// has over random ones. A member's score says how well they suit an average partner.
EstimatePtr FitLowRankModel(const TrainingSet& data, const Record& record, const StopSignal& stop);

}  // namespace partita::learn
