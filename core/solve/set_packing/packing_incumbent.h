// The best packing found so far, which takes the best parts of every packing that it is shown.
#pragma once

#include <vector>

#include "core/problem/packing_problem.h"

namespace partita::solve {

// Packings are compared first by how many required elements they hold, and then by value.
class PackingIncumbent {
 public:
  // It starts empty. The problem must outlive it.
  explicit PackingIncumbent(const PackingProblem& problem);

  // Becomes the best packing that can be made of its own sets and of `other`'s, which must not
  // overlap each other. Returns whether that is better than it was.
  //
  // Cost: a minimum cut among the sets in which the two differ.
  bool Merge(const std::vector<int>& other);

  // Adds those of `sets` that fit and that help, in that order.
  void FillFrom(const std::vector<int>& sets);

  const std::vector<int>& chosen() const { return chosen_; }
  bool holds(int element) const { return owners_[element] >= 0; }
  bool feasible() const { return missing_ == 0; }
  double value() const { return value_; }

 private:
  int RequiredIn(int set) const;
  bool Adopt(std::vector<int> chosen);

  const PackingProblem& problem_;
  std::vector<char> required_;
  std::vector<int> chosen_;
  std::vector<int> owners_;  // By element: an index into `chosen_`, or -1.
  int missing_;              // Of the required elements.
  double value_ = 0;
};

}  // namespace partita::solve
