// What is left of a packing problem once prices have ruled out most of its sets.
//
// Any packing falls short of the prices' bound by at least the reduced costs of its sets. So a
// better one than the best so far can use only sets whose reduced cost is within the gap, and those
// often fall into parts that share no element.
#pragma once

#include <optional>
#include <vector>

#include "core/problem/packing_problem.h"
#include "core/solve/set_packing/packing_incumbent.h"
#include "core/solve/set_packing/prices.h"

namespace partita::solve {

// One part, with its elements and sets numbered anew.
struct Component {
  // The least by which a packing can be worth more than the best, rounding aside.
  double LeastImprovement() const;

  PackingProblem problem;
  std::vector<int> originals;  // The whole problem's number of each set.
  std::vector<double> prices;
  std::vector<double> reduced_costs;
  std::vector<int> best;  // The sets of the best packing so far.
  double best_value = 0;
  double bound = 0;
  double step = 0;  // All values are whole multiples of this, unless it is 0.
};

// The parts, smallest first, or nothing if they would hold more than `most_sets` sets. `best` must
// be feasible.
std::optional<std::vector<Component>> SplitIntoComponents(const PackingProblem& problem,
                                                          const Prices& prices,
                                                          const PackingIncumbent& best, double step,
                                                          size_t most_sets);

}  // namespace partita::solve
