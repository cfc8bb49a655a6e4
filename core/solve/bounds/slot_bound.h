// An upper bound for tasks whose groups differ in size.
#pragma once

#include "core/solve/task/task.h"

namespace partita::solve {

// Lets every slot have the best members for its size, as if no other slot wanted them, and lets
// every member have their best partners. The task must have group rules and pairwise weights.
//
// Cost: one pass over the weights for each size that a slot can have, or a single pass if that
//       would be slow.
double BoundForSlots(const Task& task);

}  // namespace partita::solve
