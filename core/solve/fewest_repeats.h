// New partners: as few as possible of the pairs that have met share a group again.
#pragma once

#include "base/random.h"
#include "base/stop_signal.h"
#include "core/solve/feasibility/feasible_start.h"

namespace partita::solve {

// The pairs of the latest groups count, up to this many.
inline constexpr size_t kMostRememberedPairs = 2'000'000;

// Searches for a partition with the fewest repeats, and makes it the start. It then tightens the
// start's rules, so that a search for the objective can only keep to that number. Returns whether
// the number is proved the least. Pairs whom the rules hold together do not count.
//
// Method: solves the same task with a weight of -1 for each pair that has met.
// Cost:   it ends at the first partition without repeats, or else after about 0.4 s of work.
bool MinimiseRepeats(const Rules& rules, const StopSignal& stop, Random& random,
                     FeasibleStart& start);

}  // namespace partita::solve
