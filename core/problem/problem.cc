#include "core/problem/problem.h"

#include <algorithm>
#include <set>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_join.h"
#include "base/errors.h"

namespace partita {

Constraints Constraints::Among(Members members) const {
  if (empty()) return {};
  absl::flat_hash_map<int, int> renumbered;
  for (size_t i = 0; i < members.size(); ++i) renumbered[members[i]] = static_cast<int>(i);
  const auto narrow = [&](const std::vector<Group>& lists, size_t fewest = 2) {
    std::vector<Group> narrowed;
    for (const Group& list : lists) {
      Group present;
      for (const int member : list) {
        if (auto it = renumbered.find(member); it != renumbered.end()) {
          present.push_back(it->second);
        }
      }
      if (present.size() >= fewest) narrowed.push_back(std::move(present));
    }
    return narrowed;
  };
  return {narrow(keep_apart), narrow(keep_together), narrow(spread), narrow(never_alone, 1)};
}

absl::Status CheckGroupSize(absl::string_view field, int group_size) {
  if (group_size >= 2 && group_size <= kLargestGroupSize) return absl::OkStatus();
  return Invalid(field, " is ", group_size, ": it must be at least 2 and at most ",
                 kLargestGroupSize);
}

void Renumber(Members members, Grouping& grouping) {
  for (Group& group : grouping.groups) {
    for (int& member : group) member = members[member];
  }
  for (Unplaced& unplaced : grouping.unplaced) unplaced.member = members[unplaced.member];
}

Grouping Merge(Objective objective, std::vector<Grouping> parts) {
  if (parts.size() == 1) return std::move(parts.front());
  Grouping whole;
  ValueFold value(objective);
  ValueFold bound(objective);
  ValueFold random(objective);
  std::set<std::string> methods;
  for (Grouping& part : parts) {
    double weight = 0;
    for (const Group& group : part.groups) weight += GroupWeight(objective, group.size());
    value.Add(part.value, weight);
    bound.Add(part.upper_bound, weight);
    random.Add(part.random_value, weight);
    methods.insert(part.method);
    for (Group& group : part.groups) whole.groups.push_back(std::move(group));
    whole.unplaced.insert(whole.unplaced.end(), part.unplaced.begin(), part.unplaced.end());
    whole.optimal = whole.optimal && part.optimal;
  }
  whole.value = value.value();
  whole.upper_bound = bound.value();
  whole.optimal = whole.optimal || whole.value >= whole.upper_bound;
  whole.random_value = random.value();
  whole.method = absl::StrJoin(methods, "+");
  return whole;
}

}  // namespace partita
