// Groups of two, where every objective can be solved exactly.
#pragma once

#include "base/stop_signal.h"
#include "core/solve/task/incumbent.h"
#include "core/solve/task/task.h"

namespace partita::solve {

// Solves a task whose groups all have two members, unless stopped first.
//
// Method: for AoA and AoM, a heaviest perfect matching on each member's few best partners, adding
//         the pairs that its duals call for until they prove it best among all pairs. For MoA and
//         MoM, bisects the threshold above which a perfect matching exists.
// Cost:   O(n^2) a step for a handful of steps in practice; O(n^3 log n) a step at worst.
void SolvePairs(const Task& task, const StopSignal& stop, Incumbent& best);

// Pairs up everyone, or all but one of an odd number, within the constraints; or proves that
// impossible. Cost: O(n^3).
SearchResult AnyPairs(const Parties& parties);

}  // namespace partita::solve
