// Upper bounds: values that no partition can exceed.
#pragma once

#include <vector>

#include "core/solve/task/task.h"

namespace partita::solve {

// Gives every member their best possible partners, as if nobody else wanted them. For MoA on
// scores, also shares the scores out evenly once the largest are set aside.
//
// Cost: O(n log n) for scores, and about one pass over the input otherwise.
// Constraints can only lower the optimum, so it ignores them.
double UpperBound(const Task& task);

// For MoM, the worst pair within any party. For MoA, the best group that the unluckiest party could
// be in. Infinite otherwise.
double BoundFromParties(const Task& task);

// The largest step of which every score is a whole multiple, if the scores have at most four
// decimals; otherwise 0. Group sums then move in steps of that size.
double ScoreStep(const std::vector<double>& scores);

}  // namespace partita::solve
