// Simulated annealing over exchanges of parties between two groups.
#pragma once

#include "base/random.h"
#include "core/solve/task/task.h"
#include "core/solve/task/work_budget.h"

namespace partita::solve {

// How far a search may wander from its start.
enum class StartTemperature {
  kNone,  // Improvements only: for tasks too large to settle again.
  kWarm,  // The start is good.
  kHot,   // The start means nothing.
};

// Anneals by exchanging parties between two groups, and returns the best partition seen. It serves
// every objective, kind of weights and constraint; `start` must keep the constraints.
//
// Guide:  MoA and MoM change only when the worst group does, so for them it minimises the squared
//         shortfall of all groups from a target, which closes in on the worst as the run goes on.
// Moves:  mostly swaps, drawn towards weak groups, members with close scores, and listed partners.
// Cost:   O(group size) for most steps; O(n) memory.
Partition AnnealExchanges(const Task& task, Partition start, double bound,
                          StartTemperature start_temperature, WorkBudget budget, Random& random);

}  // namespace partita::solve
