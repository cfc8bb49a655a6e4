// Searches on a SwapTable, for full matrices in which nobody is tied to anybody. They keep the
// group sizes of `start`, and keep_apart by a penalty that no gain can repay.
#pragma once

#include "base/random.h"
#include "core/problem/matrix.h"
#include "core/solve/task/task.h"
#include "core/solve/task/work_budget.h"

namespace partita::solve {

// Anneals the sum of the weights within groups, and returns the best partition seen. For AoA that
// sum is the objective. For the others it is a guide: the worst-pair objectives are flat under
// most swaps, so they sum a curve of the weights that punishes low ones steeply. It also takes
// group rules that suit a SwapMask.
Partition AnnealSwaps(const Task& task, const Matrix& weights, const Partition& start,
                      WorkBudget budget, Random& random);

// For MoM: calls every pair that is no better than the best value so far a conflict, and swaps
// members in conflict until there is none. Then raises the bar and goes on. Returns the best seen.
Partition RaiseWorstPair(const Task& task, const Matrix& weights, const Partition& start,
                         WorkBudget budget, Random& random);

}  // namespace partita::solve
