#include "core/solve/set_packing/priced_search.h"

#include <algorithm>

#include "base/random.h"

namespace partita::solve {
namespace {

// The search recurses once for each element, and has no hope with many.
constexpr int kMostElements = 400;

class GapSearch {
 public:
  GapSearch(Component& component, WorkBudget& budget)
      : part_(component),
        budget_(budget),
        gap_costs_(component.prices),
        covered_(component.problem.elements),
        options_(component.problem.elements) {
    const SetList& sets = part_.problem.sets;
    for (const int element : part_.problem.required) gap_costs_[element] = kInfinity;
    const SetList sets_of = sets.Transposed(part_.problem.elements);
    order_ = Range(part_.problem.elements);
    std::stable_sort(order_.begin(), order_.end(),
                     [&](int a, int b) { return sets_of[a].size() < sets_of[b].size(); });

    // A set is offered only at the first of its elements, since the search is past the others
    // later.
    std::vector<bool> listed(sets.size());
    for (const int element : order_) {
      for (const int set : sets_of[element]) {
        if (!listed[set])
          options_[element].emplace_back(std::max(0.0, part_.reduced_costs[set]), set);
        listed[set] = true;
      }
      std::sort(options_[element].begin(), options_[element].end());
    }
    SetGap();
  }

  // Decides the elements from `position` on. Returns false if the budget ran out.
  bool Search(size_t position, double loss, double value) {
    while (position < order_.size() && covered_[order_[position]] != 0) ++position;
    if (position == order_.size()) {
      if (value >= part_.best_value + part_.LeastImprovement()) {
        part_.best = chosen_;
        part_.best_value = value;
        SetGap();
      }
      return true;
    }
    const int element = order_[position];
    double work = 10;
    for (const auto& [cost, set] : options_[element]) {
      if (loss + cost > gap_) break;
      work += 4;
      const Members elements = part_.problem.sets[set];
      char taken = 0;
      for (const int other : elements) taken |= covered_[other];
      if (taken != 0) continue;
      for (const int other : elements) covered_[other] = 1;
      chosen_.push_back(set);
      if (!Search(position + 1, loss + cost, value + part_.problem.values[set])) return false;
      chosen_.pop_back();
      for (const int other : elements) covered_[other] = 0;
    }
    if (!budget_.Spend(work)) return false;
    return loss + gap_costs_[element] > gap_ ||
           Search(position + 1, loss + gap_costs_[element], value);
  }

 private:
  void SetGap() { gap_ = part_.bound - part_.best_value - part_.LeastImprovement(); }

  Component& part_;
  WorkBudget& budget_;
  std::vector<double> gap_costs_;  // These three are by element.
  std::vector<char> covered_;
  std::vector<std::vector<std::pair<double, int>>> options_;
  std::vector<int> order_;
  std::vector<int> chosen_;
  double gap_ = 0;
};

}  // namespace

void SearchWithinGap(Component& component, WorkBudget budget) {
  if (component.problem.elements > kMostElements ||
      !budget.Spend(30.0 * static_cast<double>(component.problem.sets.entries())))
    return;
  if (GapSearch(component, budget).Search(0, 0, 0)) component.bound = component.best_value;
}

}  // namespace partita::solve
