// MoA and MoM see only the worst group. Among groupings of equal value, this prefers the one whose
// next worst group is best, and so on (the leximin order).
#pragma once

#include "base/random.h"
#include "core/problem/problem.h"
#include "core/solve/task/options.h"
#include "core/solve/task/task.h"

namespace partita::solve {

// Improves `grouping`, whose value can only rise.
//
// Method: exact for up to a dozen parties. Otherwise it makes every exchange that helps the worse
//         of its two groups, and shakes the result up again and again.
// Cost:   a tenth of a millisecond for 16 members, and at most about 30.
void ImproveOtherGroups(const Task& task, const SolveOptions& options, Random& random,
                        Grouping& grouping);

}  // namespace partita::solve
