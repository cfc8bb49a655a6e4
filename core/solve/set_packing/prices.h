// Prices for the elements of a packing problem: the dual of its linear relaxation.
//
// A set's reduced cost is the price of its elements less its value. Any packing is worth the sum of
// all prices, less its sets' reduced costs, less the prices of the elements that it leaves out. So
// prices give a bound, and say which few sets are worth a search.
#pragma once

#include <vector>

#include "core/problem/packing_problem.h"
#include "core/solve/task/work_budget.h"

namespace partita::solve {

// Method: smooths the relaxation by its entropy, which lets one price at a time be set exactly
//         (Sinkhorn, 1964), and halves the smoothing stage by stage. A stage works on the sets of
//         least reduced cost, and then prices all of them again.
// Cost:   one pass over the sets for each stage, and some hundred over a few sets for each element.
class Prices {
 public:
  // The problem must outlive the prices.
  explicit Prices(const PackingProblem& problem);

  // Goes on until the smoothing is at most `precision` times a typical price, or the budget runs
  // out.
  void Refine(double precision, WorkBudget budget);

  // No packing that holds the required elements is worth more.
  double bound() const { return bound_; }

  // These are of the prices that gave the bound.
  const std::vector<double>& of_elements() const { return best_; }
  const std::vector<double>& reduced_costs() const { return best_reduced_; }
  double typical() const { return typical_; }
  bool required(int element) const { return required_[element] != 0; }

  // About `count` sets of least reduced cost, and also each element's best, ascending.
  std::vector<int> Cheapest(size_t count) const {
    return Cheapest(best_reduced_, count, kInfinity);
  }

 private:
  std::vector<int> Cheapest(const std::vector<double>& reduced, size_t count,
                            double most_cost) const;
  double PriceAllSets();
  void RunStage(WorkBudget& budget);

  const PackingProblem& problem_;
  std::vector<char> required_;  // By element. Only a required one can have a price below 0.
  std::vector<double> prices_;
  std::vector<double> reduced_;
  std::vector<double> falls_;  // By element: how far its price may fall, in units of the smoothing.
  std::vector<int> core_;      // The sets of the last stage, ascending.
  std::vector<double> best_;
  std::vector<double> best_reduced_;
  double bound_ = kInfinity;
  double typical_ = 0;
  double smoothing_ = 0;
  int repeats_ = 0;  // Of the present stage.
};

}  // namespace partita::solve
