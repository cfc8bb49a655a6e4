// Partitions that keep the constraints, good or not.
#pragma once

#include <optional>

#include "base/random.h"
#include "base/stop_signal.h"
#include "core/problem/bin_packing.h"
#include "core/solve/task/task.h"
#include "core/solve/task/work_budget.h"

namespace partita::solve {

// Finds a partition of `shape` that keeps every constraint, or proves that there is none.
// `packing` must fit the parties into that shape.
//
// Method: takes turns, with growing budgets, between moving clashing members around (quick to
//         find) and backtracking (able to prove). Pairs are settled by matching.
SearchResult FindFeasible(const Parties& parties, const Shape& shape, const Packing& packing,
                          double most_work, const StopSignal& stop, Random& random);

// Fills `groups` groups of exactly `size` with any of the parties, or proves that no choice of who
// waits allows it.
SearchResult FindFullGroups(const Parties& parties, int groups, int size, WorkBudget budget);

// Groups of up to `capacity` from one greedy pass, which cannot fail. Some may hold one member.
Partition FirstFit(const Parties& parties, int capacity);

// `ideal` with as few changes as a greedy pass needs to keep the constraints, if the pass succeeds.
// Displaced members go to groups with a nearby index, so `ideal` should have similar groups close.
std::optional<Partition> FeasibleNear(const Parties& parties, const Shape& shape,
                                      const Partition& ideal, const StopSignal& stop);

}  // namespace partita::solve
