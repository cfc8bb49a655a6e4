#pragma once

#include <utility>
#include <vector>

#include "base/random.h"
#include "core/problem/parties.h"

namespace partita::solve {

// A partition that a local search changes two groups at a time. Parties stay whole and sizes stay
// within the shape; keeping conflicts apart is the caller's business.
class SearchState {
 public:
  SearchState(const Parties& parties, const Shape& shape, Partition partition);

  const Partition& partition() const { return partition_; }
  int GroupOf(int member) const { return group_of_[member]; }

  // Drafts an exchange in which the party of `a` goes to the group of `b` and, if `swap`, the party
  // of `b` goes the other way. Random other parties follow if the sizes need it. Returns false if
  // that does not work out.
  bool ProposeExchange(int a, int b, bool swap, Random& random);

  // The groups of `a` and of `b` as last drafted.
  const Group& proposed(int side) const { return proposals_[side]; }

  void ApplyExchange();

 private:
  void MoveParty(int member, int from_side);

  const Parties& parties_;
  Shape shape_;
  Partition partition_;
  std::vector<int> group_of_;
  int sides_[2] = {};
  Group proposals_[2];
};

}  // namespace partita::solve
