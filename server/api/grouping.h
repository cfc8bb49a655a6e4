// Groupings as callers ask for them and receive them, with members named by their ids. The core
// knows members only by number.
#pragma once

#include <string>
#include <vector>

#include "core/problem/problem.h"

namespace partita::api {

using Ids = std::vector<std::string>;

// The constraints of one call.
struct NamedConstraints {
  std::vector<Ids> keep_apart;
  std::vector<Ids> keep_together;
};

// Who is to be grouped, and under which constraints.
struct PoolSpec {
  std::vector<Ids> pools;  // With none, the whole roster is one pool.
  NamedConstraints constraints;
};

// Who is in which group, and who has to wait.
struct NamedAssignment {
  struct Waiting {
    std::string member;
    WaitReason reason;
  };
  std::vector<Ids> groups;
  std::vector<Waiting> unplaced;
};

// The reply of Solve and of GetGrouping.
struct ServedGrouping {
  NamedAssignment assignment;
  Grouping figures;  // The value, the bound and the method. Its lists of members are left empty.
  Objective objective = Objective::kAoA;
  bool provisional = false;
};

// The groups and the waiting members of `grouping`, by id.
NamedAssignment NameAll(const Grouping& grouping, const Namer& name);

// A solver's answer as a reply.
ServedGrouping AsReply(Grouping solved, Objective objective, const Namer& name);

}  // namespace partita::api
