// Local search for set packing, among the sets that the prices favour.
#pragma once

#include "base/random.h"
#include "core/solve/set_packing/packing_incumbent.h"
#include "core/solve/set_packing/prices.h"

namespace partita::solve {

// A move adds one set and drops those in its way, which leaves some elements out. Their prices are
// far larger than the differences between good packings, so at its true cost no such move would be
// taken.
enum class GapCost {
  // An element that is left out costs little at first, and more for as long as it stays out.
  kRising,
  // It costs its price. This suits problems whose relaxation is so weak that its prices mislead.
  kTrue,
};

// Anneals among about `sets_each` sets for each element, and merges what it passes through into
// `best`.
//
// Cost: proportional to a set's size for each move.
void AnnealPacking(const PackingProblem& problem, const Prices& prices, double sets_each,
                   GapCost gap_cost, WorkBudget budget, Random& random, PackingIncumbent& best);

}  // namespace partita::solve
