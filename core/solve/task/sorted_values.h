// The leximin order: partitions compare by their worst group, then by the next worst, and so on.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <vector>

#include "core/solve/task/task.h"

namespace partita::solve {

// The group's value without its last bits, so that equal values stay equal whatever order their
// sums were taken in. A group that counts for nothing is infinitely good.
inline double RankedValue(const Task& task, Members group) {
  constexpr uint64_t kDropped = (uint64_t{1} << 10) - 1;
  if (GroupWeight(task.objective, group.size()) == 0) return kInfinity;
  const auto bits = std::bit_cast<uint64_t>(GroupValue(task.evaluator, task.objective, group));
  return std::bit_cast<double>((bits + kDropped / 2) & ~kDropped);
}

// The groups' ranked values, ascending. Of two such lists, the greater is the better.
inline std::vector<double> SortedValues(const Task& task, const Partition& partition) {
  std::vector<double> values;
  for (const Group& group : partition) values.push_back(RankedValue(task, group));
  std::sort(values.begin(), values.end());
  return values;
}

}  // namespace partita::solve
