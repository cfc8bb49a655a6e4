// Groupings as callers ask for them and receive them, with members named by their ids. The core
// knows members only by number.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/problem/candidates.h"
#include "core/problem/problem.h"

namespace partita::api {

using Ids = std::vector<std::string>;

// The constraints of one call.
struct NamedConstraints {
  bool empty() const {
    return keep_apart.empty() && keep_together.empty() && spread.empty() && never_alone.empty();
  }

  std::vector<Ids> keep_apart;
  std::vector<Ids> keep_together;
  std::vector<Ids> spread;
  std::vector<Ids> never_alone;
};

// Each kind of constraint, with its name in the API and its place in the core's Constraints.
struct ConstraintKind {
  const char* field;
  std::vector<Ids> NamedConstraints::*named;
  std::vector<Group> Constraints::*numbered;
};
inline constexpr ConstraintKind kConstraintKinds[] = {
    {"constraints.keep_apart", &NamedConstraints::keep_apart, &Constraints::keep_apart},
    {"constraints.keep_together", &NamedConstraints::keep_together, &Constraints::keep_together},
    {"constraints.spread", &NamedConstraints::spread, &Constraints::spread},
    {"constraints.never_alone", &NamedConstraints::never_alone, &Constraints::never_alone}};

// The groups that one pool is to form, if it says so itself.
struct PoolShape {
  std::vector<Slot> slots;  // Their members are numbered by position in the pool.
  std::vector<std::string> labels;
  int group_count = 0;
};

struct NamedCandidates {
  // The field of the request that first names the member, for an error message.
  std::string FieldOf(int member) const;

  Candidates list;
  Ids members;                      // By their numbers in the list.
  std::vector<std::string> labels;  // By candidate. Those at the end that are empty are left out.
};

// Who is to be grouped, and under which constraints.
struct PoolSpec {
  bool whole_roster() const { return pools.empty() && candidates == nullptr; }

  // The label of the slot or the candidate that a group of this pool came from.
  std::string LabelOf(size_t pool, size_t source) const;

  std::vector<Ids> pools;
  NamedConstraints constraints;
  std::vector<PoolShape> shapes;                      // By pool, or none.
  std::shared_ptr<const NamedCandidates> candidates;  // In place of pools.
};

// Who is in which group, and who has to wait.
struct NamedAssignment {
  struct Waiting {
    std::string member;
    WaitReason reason;
  };
  std::vector<Ids> groups;
  std::vector<Waiting> unplaced;
  std::vector<std::string> labels;  // By group, or none.
};

// The reply of Solve and of GetGrouping.
struct ServedGrouping {
  NamedAssignment assignment;
  Grouping figures;  // The value, the bound and the method. Its lists of members are left empty.
  std::optional<Objective> objective;  // With candidates there is none.
  bool provisional = false;
};

// The groups and the waiting members of `grouping`, by id.
NamedAssignment NameAll(const Grouping& grouping, const Namer& name);

// A solver's answer as a reply.
ServedGrouping AsReply(Grouping solved, std::optional<Objective> objective, const Namer& name);

}  // namespace partita::api
