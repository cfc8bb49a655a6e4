// Puts what an adaptive fit has found into plain words.
#pragma once

#include <string>
#include <vector>

#include "core/learn/models/adaptive/adaptive_fit.h"

namespace partita::learn {

// One phrase for each effect that the ratings show clearly.
std::vector<std::string> DescribeEffects(const AdaptiveFit& fit, bool has_tastes);

}  // namespace partita::learn
