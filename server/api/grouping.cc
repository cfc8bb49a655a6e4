#include "server/api/grouping.h"

#include <utility>

namespace partita::api {

NamedAssignment NameAll(const Grouping& grouping, const Namer& name) {
  NamedAssignment assignment;
  assignment.groups.reserve(grouping.groups.size());
  for (const Group& group : grouping.groups) {
    Ids& ids = assignment.groups.emplace_back();
    for (const int member : group) ids.push_back(name(member));
  }
  for (const Unplaced& unplaced : grouping.unplaced)
    assignment.unplaced.push_back({name(unplaced.member), unplaced.reason});
  return assignment;
}

ServedGrouping AsReply(Grouping solved, Objective objective, const Namer& name) {
  NamedAssignment assignment = NameAll(solved, name);
  solved.groups = {};
  solved.unplaced = {};
  return {std::move(assignment), std::move(solved), objective};
}

}  // namespace partita::api
