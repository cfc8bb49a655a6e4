// Proofs for the larger parts of a packing problem, from Cbc.
#pragma once

#include "core/solve/set_packing/component.h"
#include "core/solve/task/work_budget.h"

namespace partita::solve {

// Beyond this many sets, one pass of a cut generator can overrun a deadline by tens of
// milliseconds.
inline constexpr int kMostSetsToBranchOn = 6000;

// Improves the component's best packing and lowers its bound, until they meet or the budget runs
// out. The budget is looked at in every simplex iteration.
void BranchAndCut(Component& component, WorkBudget budget);

}  // namespace partita::solve
