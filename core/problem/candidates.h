// A dispatcher's problem: the only groups that may form are listed, and they overlap.
#pragma once

#include <vector>

#include "core/problem/packing_problem.h"

namespace partita {

struct Candidates {
  int members = 0;  // Members and resources are each numbered from 0.
  int resources = 0;

  // These three are by candidate. No group is empty, and no list holds a number twice.
  SetList groups;
  SetList resources_of;
  std::vector<double> gains;

  std::vector<int> required;    // The members who must be in a chosen group, all different.
  double happiness_weight = 0;  // The gain that one unit of one member's happiness is worth.
};

}  // namespace partita
