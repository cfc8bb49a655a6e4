#pragma once

#include <vector>

#include "core/solve/task/task.h"
#include "core/solve/task/work_budget.h"

namespace partita::solve {

// Seats every party so that no two conflicts share a group, or proves that impossible. `conflicts`
// lists, for each party, the parties that it must not meet; the constraints within `parties` are
// not read. An even shape may hold fewer than all the members, and then the search also picks who
// is left out.
//
// Method: backtracking on the party barred from the most groups (Brelaz's DSATUR), never trying
//         two empty groups for the same party.
// Cost:   exponential at worst. The verdict is unknown if `budget` runs out, or if the parties that
//         matter times the groups run into the millions.
SearchResult Colour(const Parties& parties, const std::vector<std::vector<int>>& conflicts,
                    const Shape& shape, WorkBudget budget);

// Adds `members` to `partition`: first to groups that are too small, then wherever there is room.
void FillSeats(Members members, const Shape& shape, Partition& partition);

}  // namespace partita::solve
