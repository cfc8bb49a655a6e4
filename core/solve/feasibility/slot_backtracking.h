// A complete search for any way to fill slots within the rules.
#pragma once

#include "base/random.h"
#include "core/solve/task/task.h"
#include "core/solve/task/work_budget.h"

namespace partita::solve {

// Whether to use as few of the slots that may stay empty as will do, or as many as can be filled.
enum class OptionalSlots { kFewest, kMost };

// Members whom no rule names usually just fill the seats that are left. Searching over them too is
// far slower, but lets an early one keep a seat that a later, named one would take.
enum class FreeMembers { kFillUp, kSearch };

// Places the parties in the slots, or proves that impossible. Up to `most_waiting` members may be
// left out, and the earlier ones are then placed by preference. The verdict is unknown if the
// budget runs out.
//
// Method: backtracks over the parties that some rule names, and never tries two empty slots that
//         are alike. All other members are interchangeable, so they are only counted, and at the
//         end they fill the seats that are left, in a random order.
// Cost:   exponential in the named parties at worst, and linear in the others.
SearchResult BacktrackInSlots(const Parties& parties, const GroupRules& rules, int most_waiting,
                              OptionalSlots optional_slots, FreeMembers free_members,
                              WorkBudget budget, Random& random);

}  // namespace partita::solve
