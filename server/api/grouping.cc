#include "server/api/grouping.h"

#include <algorithm>
#include <utility>

#include "base/errors.h"

namespace partita::api {

std::string NamedCandidates::FieldOf(int member) const {
  for (int c = 0; c < list.groups.size(); ++c) {
    const Members group = list.groups[c];
    const auto found = std::find(group.begin(), group.end(), member);
    if (found != group.end())
      return Item("candidates.groups", c) + Item(".members", found - group.begin());
  }
  const auto found = std::find(list.required.begin(), list.required.end(), member);
  return found != list.required.end() ? Item("candidates.required", found - list.required.begin())
                                      : "a member in constraints.keep_together";
}

std::string PoolSpec::LabelOf(size_t pool, size_t source) const {
  const std::vector<std::string>& labels =
      candidates != nullptr ? candidates->labels : shapes[pool].labels;
  return source < labels.size() ? labels[source] : "";
}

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

ServedGrouping AsReply(Grouping solved, std::optional<Objective> objective, const Namer& name) {
  NamedAssignment assignment = NameAll(solved, name);
  solved.groups = {};
  solved.unplaced = {};
  return {std::move(assignment), std::move(solved), objective};
}

}  // namespace partita::api
