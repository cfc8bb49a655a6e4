// Fitting parties into groups, by their sizes alone.
#pragma once

#include <optional>
#include <vector>

#include "core/problem/shape.h"

namespace partita {

// For each group, the sizes of the parties in it.
using Packing = std::vector<std::vector<int>>;

// Packs parties of these sizes into `shape`, if it can.
//
// Method: fills one group at a time, largest party first, backtracking and remembering dead ends.
// Cost:   bin packing is NP-hard, so the search gives up after a number of steps linear in the
//         input. It is exhaustive for a few dozen parties.
std::optional<Packing> Pack(const std::vector<int>& sizes, const Shape& shape);

// Packs the parties into as few groups of 2 .. `capacity` as Pack can manage. There must be a way
// to leave nobody alone.
Packing PackFewest(const std::vector<int>& sizes, int capacity);

// Forms groups of exactly `capacity` from some of the parties, serving earlier parties first.
Packing PackFullGroups(const std::vector<int>& sizes, int capacity);

}  // namespace partita
