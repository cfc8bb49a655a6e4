#include "core/solve/set_packing/packing_incumbent.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/solve/set_packing/min_cut.h"

namespace partita::solve {

PackingIncumbent::PackingIncumbent(const PackingProblem& problem)
    : problem_(problem),
      required_(problem.elements),
      owners_(problem.elements, -1),
      missing_(static_cast<int>(problem.required.size())) {
  for (const int element : problem.required) required_[element] = 1;
}

int PackingIncumbent::RequiredIn(int set) const {
  int count = 0;
  for (const int element : problem_.sets[set]) count += required_[element];
  return count;
}

bool PackingIncumbent::Adopt(std::vector<int> chosen) {
  std::sort(chosen.begin(), chosen.end());
  auto missing = static_cast<int>(problem_.required.size());
  double value = 0;
  for (const int set : chosen) {
    missing -= RequiredIn(set);
    value += problem_.values[set];
  }
  if (std::pair(-missing, value) <= std::pair(-missing_, value_)) return false;
  chosen_ = std::move(chosen);
  missing_ = missing;
  value_ = value;
  std::fill(owners_.begin(), owners_.end(), -1);
  for (int i = 0; i < std::ssize(chosen_); ++i) {
    for (const int element : problem_.sets[chosen_[i]]) owners_[element] = i;
  }
  return true;
}

bool PackingIncumbent::Merge(const std::vector<int>& other) {
  std::vector<int> sets;  // Ours that are contested, and then theirs.
  std::vector<int> node_of(chosen_.size(), -1);
  std::vector<int> theirs;
  std::vector<std::pair<int, int>> edges;
  for (const int set : other) {
    const int first_owner = owners_[problem_.sets[set][0]];
    if (first_owner >= 0 && chosen_[first_owner] == set) continue;
    for (const int element : problem_.sets[set]) {
      const int owner = owners_[element];
      if (owner < 0) continue;
      if (node_of[owner] < 0) {
        node_of[owner] = static_cast<int>(sets.size());
        sets.push_back(chosen_[owner]);
      }
      edges.emplace_back(node_of[owner], theirs.size());
    }
    theirs.push_back(set);
  }
  if (theirs.empty()) return false;
  const auto ours = static_cast<int>(sets.size());
  for (auto& [from, to] : edges) to += ours;
  sets.insert(sets.end(), theirs.begin(), theirs.end());
  // One required element outweighs all the values together.
  double bonus = 1e-100;
  for (const int set : sets) bonus += 2 * std::abs(problem_.values[set]);
  std::vector<double> weights;
  for (const int set : sets)
    weights.push_back(std::max(0.0, problem_.values[set] + bonus * RequiredIn(set)));
  const std::vector<bool> taken = HeaviestIndependentSet(ours, weights, edges);
  std::vector<int> merged;
  for (size_t i = 0; i < chosen_.size(); ++i) {
    if (node_of[i] < 0) merged.push_back(chosen_[i]);
  }
  for (size_t node = 0; node < sets.size(); ++node) {
    if (taken[node] && weights[node] > 0) merged.push_back(sets[node]);
  }
  // The cut rounds the weights, so the other packing is also tried as it stands.
  const bool improved = Adopt(std::move(merged));
  return Adopt(other) || improved;
}

void PackingIncumbent::FillFrom(const std::vector<int>& sets) {
  std::vector<int> owners = owners_;
  std::vector<int> chosen = chosen_;
  for (const int set : sets) {
    const Members elements = problem_.sets[set];
    if (std::any_of(elements.begin(), elements.end(),
                    [&](int element) { return owners[element] >= 0; }))
      continue;
    if (problem_.values[set] <= 0 && RequiredIn(set) == 0) continue;
    for (const int element : elements) owners[element] = 0;
    chosen.push_back(set);
  }
  Adopt(std::move(chosen));
}

}  // namespace partita::solve
