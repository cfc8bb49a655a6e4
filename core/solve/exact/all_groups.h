// For small, equal groups: lists every one, and chooses among them.
#pragma once

#include "core/solve/task/incumbent.h"
#include "core/solve/task/options.h"
#include "core/solve/task/task.h"

namespace partita::solve {

// Whether the task's groups can be listed and priced in a small share of this many seconds.
bool CanListAllGroups(const Task& task, double seconds);

// Improves both the incumbent and its bound.
//
// Method: under a mean, it is a packing problem that requires every member, whose bound is that of
//         the linear programme over all groups. The prices generate that programme's columns from
//         the list. Under MoA, it is a threshold search on the list.
void SearchAllGroups(const Task& task, const SolveOptions& options, Incumbent& best);

}  // namespace partita::solve
