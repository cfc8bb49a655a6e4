// Fitting parties into groups, by their sizes alone.
#pragma once

#include <limits>
#include <optional>
#include <set>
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

// Says of one party after another whether it still fits into bins of different sizes, together with
// those that were accepted before.
//
// Method: best fit; when that fails, a search that repacks them all. The search gives up after
//         about a millisecond, which is enough for a few dozen parties.
class PartyPacker {
 public:
  explicit PartyPacker(std::vector<int> bins)
      : bins_(std::move(bins)), room_(bins_.begin(), bins_.end()) {}

  // Returns whether the party was accepted.
  bool Add(int size);

 private:
  bool Repack(size_t next, std::multiset<int>& room, int& steps_left) const;

  std::vector<int> bins_;
  std::multiset<int> room_;  // What each bin has left.
  std::vector<int> accepted_;
  int smallest_refused_ = std::numeric_limits<int>::max();
};

}  // namespace partita
