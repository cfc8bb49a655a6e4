// Local search in the leximin order.
#pragma once

#include "base/random.h"
#include "core/solve/task/task.h"
#include "core/solve/task/work_budget.h"

namespace partita::solve {

// Returns a partition that is no worse than `start`, which must keep the constraints.
//
// Method: an exchange is better in that order exactly when its two groups are, so each is judged by
//         those alone. At a local optimum it makes a few random exchanges, and descends again.
Partition DescendInLeximinOrder(const Task& task, Partition start, WorkBudget budget,
                                Random& random);

}  // namespace partita::solve
