// A quick search for a way to fill slots within the rules. It can find one, but prove nothing.
#pragma once

#include "base/random.h"
#include "core/solve/local_search/search_state.h"
#include "core/solve/task/work_budget.h"

namespace partita::solve {

// Changes `state`, whose sizes must already be right, until it keeps every keep_apart list and
// every rule on counts. Returns false if the budget runs out first; a later call can go on from
// there. If `rules` has spread lists, its groups_in_use must be the state's, and that number does
// not change.
//
// Method: exchanges members of a group that breaks a rule with those of a random other group, and
//         rarely accepts more violations than before (Metropolis at a fixed temperature).
bool RepairSlots(const Parties& parties, const GroupRules& rules, SearchState& state,
                 WorkBudget budget, Random& random);

}  // namespace partita::solve
