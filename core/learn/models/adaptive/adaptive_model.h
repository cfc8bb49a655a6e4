// One model that finds out for itself which effects are in the ratings. adaptive_form.h has its
// equation, and adaptive_fit.h the method. Tastes are the low-rank model, fitted to what is left.
#pragma once

#include "base/stop_signal.h"
#include "core/learn/data/record.h"
#include "core/learn/data/training_set.h"
#include "core/learn/estimate/estimate.h"

namespace partita::learn {

// It converges by its shortfall. A member's score is the rating that an average rater is expected
// to give a group of the usual size that holds them and is otherwise average.
EstimatePtr FitAdaptiveModel(const TrainingSet& data, const Record& record, const StopSignal& stop);

}  // namespace partita::learn
