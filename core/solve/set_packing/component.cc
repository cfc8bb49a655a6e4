#include "core/solve/set_packing/component.h"

#include <algorithm>
#include <cmath>

#include "base/random.h"

namespace partita::solve {

double Component::LeastImprovement() const {
  constexpr double kRounding = 1e-10;
  const double rounding = kRounding * std::max(std::abs(bound), std::abs(best_value)) + 1e-300;
  return std::max(rounding, step - rounding);
}

std::optional<std::vector<Component>> SplitIntoComponents(const PackingProblem& problem,
                                                          const Prices& prices,
                                                          const PackingIncumbent& best, double step,
                                                          size_t most_sets) {
  const double gap = prices.bound() - best.value();
  std::vector<int> leader = Range(problem.elements);
  const auto find = [&](int element) {
    while (leader[element] != element) element = leader[element] = leader[leader[element]];
    return element;
  };
  const auto is_best = [&](int set) {
    return std::binary_search(best.chosen().begin(), best.chosen().end(), set);
  };
  std::vector<int> kept;
  for (int set = 0; set < problem.sets.size(); ++set) {
    if (prices.reduced_costs()[set] > gap && !is_best(set)) continue;
    if (kept.size() == most_sets) return std::nullopt;
    kept.push_back(set);
    for (const int element : problem.sets[set]) leader[find(element)] = find(problem.sets[set][0]);
  }

  std::vector<Component> components;
  std::vector<int> component_of(problem.elements, -1);  // By leader.
  std::vector<int> renumbered(problem.elements, -1);
  for (const int set : kept) {
    int& index = component_of[find(problem.sets[set][0])];
    if (index < 0) {
      index = static_cast<int>(components.size());
      components.push_back({.step = step});
    }
    Component& part = components[index];
    Group elements;
    for (const int element : problem.sets[set]) {
      if (renumbered[element] < 0) {
        renumbered[element] = part.problem.elements++;
        part.bound += part.prices.emplace_back(prices.of_elements()[element]);
        if (prices.required(element)) part.problem.required.push_back(renumbered[element]);
      }
      elements.push_back(renumbered[element]);
    }
    if (is_best(set)) {
      part.best.push_back(part.problem.sets.size());
      part.best_value += problem.values[set];
    }
    part.problem.sets.Add(elements);
    part.problem.values.push_back(problem.values[set]);
    part.originals.push_back(set);
    part.bound += std::max(0.0, -part.reduced_costs.emplace_back(prices.reduced_costs()[set]));
  }
  std::stable_sort(components.begin(), components.end(),
                   [](const Component& a, const Component& b) {
                     return a.originals.size() < b.originals.size();
                   });
  return components;
}

}  // namespace partita::solve
