#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "core/problem/problem.h"

namespace partita {

// Constraints in the form that searches use. A party is a set of members who move as one: those
// whom keep_together lists join, directly or through others, or a member on their own. Parties are
// numbered by their first member. Memory is linear in the input, however long a list is.
class Parties {
 public:
  // Returns InvalidArgument, naming the members, if a party is larger than a group or holds two
  // members who must also be kept apart.
  static absl::StatusOr<Parties> Create(int members, const Rules& rules);

  // Everyone on their own, with no constraints.
  explicit Parties(int members);

  int members() const { return static_cast<int>(party_of_.size()); }
  int count() const { return static_cast<int>(starts_.size()) - 1; }
  int PartyOf(int member) const { return party_of_[member]; }
  int SizeOf(int party) const { return starts_[party + 1] - starts_[party]; }
  Members MembersOf(int party) const {
    return {by_party_.data() + starts_[party], by_party_.data() + starts_[party + 1]};
  }

  bool any_together() const { return count() < members(); }
  bool any_apart() const { return !apart_.empty(); }
  bool constrained() const { return any_together() || any_apart(); }
  const std::vector<Group>& apart() const { return apart_; }

  // The indices into apart() of the lists that name `member`, in constrained parties.
  const std::vector<int>& ListsOf(int member) const { return lists_of_[member]; }

  // Whether a keep_apart list names `member`.
  bool HasConflicts(int member) const { return any_apart() && !lists_of_[member].empty(); }

  // Whether `party` is one member who may join any group.
  bool IsFree(int party) const { return SizeOf(party) == 1 && !HasConflicts(MembersOf(party)[0]); }

  // Whether two different members must be kept apart.
  bool Clash(int a, int b) const;

  // The number of pairs, one from `some` and a different one from `others`, that clash.
  int Clashes(Members some, Members others) const;

  // 0 if no two members of `group` clash, and otherwise more, the more do.
  int ClashesWithin(Members group) const;

  // Whether `group` holds only whole parties, and nobody who clashes.
  bool AllowsGroup(Members group) const;

  // Whether `partition`, which must hold every member once, keeps every constraint.
  bool Allows(const Partition& partition) const;

 private:
  void Index(const std::vector<int>& leader_of);

  std::vector<int> party_of_;
  std::vector<int> starts_;
  std::vector<int> by_party_;
  std::vector<Group> apart_;
  std::vector<std::vector<int>> lists_of_;  // By member: indices into apart_, ascending.
};

// Up to six of `members` by name, for an error message.
std::string NameSome(Members members, const Namer& name);

}  // namespace partita
