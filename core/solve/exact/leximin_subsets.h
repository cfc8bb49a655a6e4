// The best partition of a small task in the leximin order.
#pragma once

#include <optional>

#include "core/solve/task/task.h"
#include "core/solve/task/work_budget.h"

namespace partita::solve {

inline constexpr int kMostLeximinParties = 12;

// Of the partitions in which no group's ranked value is below `worst`. Returns nothing if the
// budget runs out. The result may break a limit on repeats, which is no rule on single groups.
//
// Method: dynamic programming over the parties that are left for the remaining groups.
std::optional<Partition> BestInLeximinOrder(const Task& task, double worst, WorkBudget budget);

}  // namespace partita::solve
