// What an adaptive fit leaves unexplained, in latent units.
#pragma once

#include "core/learn/data/robust_group_stats.h"
#include "core/learn/models/adaptive/adaptive_design.h"

namespace partita::learn {

// Raters of one meeting may err together, as when all sat in the same traffic jam, and so may two
// meetings of the same people. This is the correlation of such residuals, less two standard errors.
double ResidualCorrelation(const TrainingSet& data, const AdaptiveDesign& design,
                           bool of_one_meeting);

// The residuals by group, to which tastes are fitted. `weights` is by example.
RobustGroupStats SummariseResiduals(const TrainingSet& data, const AdaptiveDesign& design,
                                    double noise, const std::vector<float>& weights);

}  // namespace partita::learn
