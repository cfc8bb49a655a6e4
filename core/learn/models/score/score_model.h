#pragma once

#include "core/learn/estimate/estimate.h"

namespace partita::learn {

// One score a member, from the joint fit of score_fit.h.
//
// Members have converged when the chances that a pair of them is in the wrong order by more than
// the tolerance add up to at most delta. The chances are Student's, since the noise is estimated.
EstimatePtr FitScoreModel(const TrainingSet& data, const Record& record, const StopSignal& stop);

// Scores for the solvers, which take none below zero. Negative ones become positive but
// negligible beside `scale`, in the same order.
double NonNegative(double score, double scale);

}  // namespace partita::learn
