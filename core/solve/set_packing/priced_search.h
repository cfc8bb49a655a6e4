// An exact search for the small parts of a packing problem.
#pragma once

#include "core/solve/set_packing/component.h"
#include "core/solve/task/work_budget.h"

namespace partita::solve {

// Improves the component's best packing. If it gets to the end within the budget, it lowers the
// bound to that packing's value.
//
// Method: backtracks over the elements, giving each a set or leaving it out, for as long as the
//         reduced costs and the prices of those left out add up to less than the gap.
// Cost:   exponential in the gap. It settles a few dozen elements in microseconds.
void SearchWithinGap(Component& component, WorkBudget budget);

}  // namespace partita::solve
