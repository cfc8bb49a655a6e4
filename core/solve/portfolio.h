#pragma once

#include "core/solve/task/incumbent.h"
#include "core/solve/task/options.h"
#include "core/solve/task/task.h"

namespace partita::solve {

// Improves `best` until it meets its bound, or `options` say to stop.
//
// It makes attempts of growing length, each with a fixed amount of work so that they repeat
// exactly. If those do not settle the matter, each thread spends the time left on one long attempt.
// An attempt combines the searches that suit the objective and the input.
void Search(const Task& task, const SolveOptions& options, Incumbent& best);

}  // namespace partita::solve
