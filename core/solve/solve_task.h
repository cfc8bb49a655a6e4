// Picks the methods for a task, once it has been settled who is placed.
#pragma once

#include "base/random.h"
#include "core/problem/problem.h"
#include "core/solve/task/options.h"
#include "core/solve/task/task.h"

namespace partita::solve {

// Writes the evaluator out as a matrix where that loses nothing, since the best methods need one.
EvaluatorPtr FastestForm(EvaluatorPtr evaluator, Objective objective, const Shape& shape);

// Tries a construction, then an exact method if the task is small, and then a search. `feasible`
// keeps the constraints, and may be empty if there are none.
Grouping SolveTask(const Task& task, Partition feasible, const SolveOptions& options,
                   Random& random);

}  // namespace partita::solve
