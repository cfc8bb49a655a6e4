// Settles who is placed, and finds a first partition, when there are slots or rules on counts.
#pragma once

#include "core/solve/feasibility/feasible_start.h"

namespace partita::solve {

// Does the job of ChooseFeasibleStart, with the same errors. Without slots, the usual group sizes
// become slots that are all alike.
//
// Parties get seats in order, and those in a slot already always have theirs. If the rules cannot
// be kept with exactly those who got one, someone who was waiting anyway may take another's place.
// An error that says the rules are impossible names the rule, if a single one is to blame.
absl::StatusOr<FeasibleStart> ChooseSlotStart(int members, const Rules& rules,
                                              const StopSignal& stop, Random& random);

}  // namespace partita::solve
