// The partition that a local search is at, and the one kind of move that it makes.
#pragma once

#include <vector>

#include "base/random.h"
#include "core/problem/group_rules.h"
#include "core/problem/parties.h"
#include "core/problem/shape.h"

namespace partita::solve {

// A move exchanges some parties between two groups. It is first proposed, so that the search can
// price it, and then applied or dropped. Every proposal keeps parties whole, sizes within their
// limits, and the members of slots where they are. The other constraints are the search's business.
class SearchState {
 public:
  // Sizes follow `group_rules` if those are given, and otherwise `shape`.
  SearchState(const Parties& parties, const Shape& shape, Partition partition,
              const GroupRules* group_rules = nullptr);

  const Partition& partition() const { return partition_; }
  int GroupOf(int member) const { return group_of_[member]; }

  // Proposes that the party of `a` go to the group of `b` and, if `swap`, that the party of `b` go
  // the other way. Random other parties follow if the sizes need it. Returns false if that does not
  // work out.
  bool ProposeExchange(int a, int b, bool swap, Random& random);

  // Likewise proposes that the party of `a` go to group `g`, which may be empty.
  bool ProposeMove(int a, int g, Random& random);

  // Of the last proposal: side 0 is the group of `a`, and side 1 is the other. These give the
  // group's index, who is in it now, and who would be.
  int index(int side) const { return sides_[side]; }
  const Group& present(int side) const { return partition_[sides_[side]]; }
  const Group& proposed(int side) const { return proposals_[side]; }

  // Whether the last proposal keeps the other constraints too, given that the partition does.
  bool ProposalKeepsTheRules() const;

  void ApplyExchange();

 private:
  bool Begin(int a, int g);
  bool MoveParty(int member, int from_side);
  bool Balance(Random& random);
  bool BalanceSlots(Random& random);

  const Parties& parties_;
  Shape shape_;
  const GroupRules* group_rules_;
  Partition partition_;
  std::vector<int> group_of_;
  int sides_[2] = {};
  Group proposals_[2];
};

}  // namespace partita::solve
