#pragma once

#include "core/learn/estimate/estimate.h"

namespace partita::learn {

// LearnOrder's estimator. It reads only the groups of the record's LearnOrderPlan: averages each
// one's ratings, takes the root, and sums the differences along shortest paths from one member.
//
// Members have converged when Hoeffding's inequality, applied to each pair's whole path and valid
// at every round at once, rules out a wrong order. That holds for any independent noise of mean 0
// within `noise_bound`, which the settings must give. Weights are not used.
EstimatePtr FitPathModel(const TrainingSet& data, const Record& record, const StopSignal& stop);

}  // namespace partita::learn
