// Weighted set packing: of some overlapping sets, choose those that share no element and are worth
// the most in all. A dispatcher's sets are candidate trips, and its elements are riders and
// vehicles.
#pragma once

#include <string>
#include <vector>

#include "core/problem/problem.h"

namespace partita {

// Lists of numbers, stored end to end.
class SetList {
 public:
  int size() const { return static_cast<int>(starts_.size()) - 1; }
  size_t entries() const { return items_.size(); }
  Members operator[](int set) const {
    return {items_.data() + starts_[set], items_.data() + starts_[set + 1]};
  }

  void Add(Members items) {
    items_.insert(items_.end(), items.begin(), items.end());
    starts_.push_back(static_cast<int>(items_.size()));
  }

  // For each number below `elements`, the sets that hold it, ascending.
  SetList Transposed(int elements) const;

 private:
  std::vector<int> starts_ = {0};
  std::vector<int> items_;
};

struct PackingProblem {
  int elements = 0;
  SetList sets;  // None is empty, and none holds an element twice.
  std::vector<double> values;
  std::vector<int> required;  // Elements that must be in a chosen set.
  Namer name = [](int element) { return "member " + std::to_string(element); };
};

struct Selection {
  std::vector<int> chosen;  // Ascending.
  double value = 0;
  double upper_bound = 0;
  bool optimal = true;  // Only when proved.
  std::string method;
};

}  // namespace partita
