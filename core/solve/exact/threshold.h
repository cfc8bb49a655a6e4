// Threshold searches for the worst-group objectives. Each asks, for one value after another,
// whether every group can be at least that good: a yes raises the incumbent, and a no lowers its
// bound. They stop when the two meet, or when `budget` runs out.
#pragma once

#include "base/random.h"
#include "core/problem/matrix.h"
#include "core/problem/packing_problem.h"
#include "core/solve/task/incumbent.h"
#include "core/solve/task/task.h"
#include "core/solve/task/work_budget.h"

namespace partita::solve {

// MoM on a matrix. Lists the cliques among the pairs that reach the threshold and covers the
// members with them. Where there are too many, it colours the graph of the other pairs instead.
void SearchPairThresholds(const Task& task, const Matrix& weights, WorkBudget budget,
                          Random& random, Incumbent& best);

// AoM on a matrix, in small groups. A partition with no bad pair is a strong answer that swaps
// rarely find, so this finds one as above, then seeks a richer cover among slightly worse cliques.
// It proves nothing.
void SearchMeanWorstPair(const Task& task, const Matrix& weights, WorkBudget budget, Random& random,
                         Incumbent& best);

// MoA on scores, in equal groups. Lists the groups whose sum reaches the threshold without taking
// more than the others can spare, and covers the members with them.
void SearchSumThresholds(const Task& task, WorkBudget budget, Random& random, Incumbent& best);

// MoA in equal groups, given every group that keeps the constraints with its happiness. Covers the
// members with those that reach the threshold.
void SearchListedThresholds(const Task& task, const PackingProblem& groups, WorkBudget budget,
                            Random& random, Incumbent& best);

}  // namespace partita::solve
