// The exact method for small tasks whose groups differ from each other.
#pragma once

#include "core/solve/task/incumbent.h"
#include "core/solve/task/work_budget.h"

namespace partita::solve {

// With more parties than this, a second is too short even when all the slots are alike.
inline constexpr int kMostSlotParties = 18;

// Solves a task that has group rules, unless the budget runs out first.
//
// Method: dynamic programming that fills the slots in order. A state is the set of parties placed
//         so far, with how many slots they use and how much those count.
// Cost:   O(slots * 3^parties) time at worst, and far less when sizes are tight or slots are alike.
void SolveSlotsBySubsets(const Task& task, WorkBudget budget, Incumbent& best);

}  // namespace partita::solve
