#include "core/problem/problem.h"

#include <algorithm>
#include <set>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_join.h"
#include "base/errors.h"
#include "base/text.h"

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

absl::Status CheckGroupCount(absl::string_view field, int group_count, int members) {
  if (group_count >= 1 && group_count <= members / 2) return absl::OkStatus();
  return Invalid(field, " is ", group_count, ": it must be at least 1, and with ",
                 Counted(members, "member"), " at most ", members / 2,
                 ", since nobody is put in a group alone");
}

absl::Status CheckSlots(absl::string_view field, const std::vector<Slot>& slots) {
  for (size_t g = 0; g < slots.size(); ++g) {
    if (slots[g].max_size < 1 || slots[g].max_size > kLargestGroupSize)
      return Invalid(Item(field, g), ".max_size is ", slots[g].max_size, ": it must be from 1 to ",
                     kLargestGroupSize);
    if (slots[g].min_size < 0 || slots[g].min_size > slots[g].max_size)
      return Invalid(Item(field, g), ".min_size is ", slots[g].min_size,
                     ": it must be from 0 to its max_size, ", slots[g].max_size);
  }
  return absl::OkStatus();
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
