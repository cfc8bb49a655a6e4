#include "core/problem/group_rules.h"

#include <algorithm>

#include "absl/container/inlined_vector.h"

namespace partita {

GroupRules::GroupRules(int members, const std::vector<Slot>& slots, const Constraints& constraints)
    : slot_of_(members, kAnySlot),
      lists_of_(members),
      spread_lists_(static_cast<int>(constraints.spread.size())) {
  for (const Slot& slot : slots) {
    const auto fixed = static_cast<int>(slot.members.size());
    const bool may_be_empty = slot.min_size == 0 && fixed == 0;
    for (const int member : slot.members) slot_of_[member] = static_cast<int>(limits_.size());
    limits_.push_back({may_be_empty ? std::min(2, slot.max_size) : std::max(slot.min_size, fixed),
                       slot.max_size, may_be_empty, fixed});
  }
  for (const std::vector<Group>* kind : {&constraints.spread, &constraints.never_alone}) {
    for (const Group& list : *kind) {
      for (const int member : list) lists_of_[member].push_back(lists());
      list_sizes_.push_back(static_cast<int>(list.size()));
    }
  }
  SetGroupsInUse(static_cast<int>(slots.size()));
}

int GroupRules::Excess(int g, size_t size) const {
  const auto count = static_cast<int>(size);
  if (count == 0 && MayBeEmpty(g)) return 0;
  return count - std::clamp(count, MinSize(g), MaxSize(g));
}

void GroupRules::SetGroupsInUse(int groups) {
  groups_in_use_ = std::max(groups, 1);
  least_in_all_lists_ = 0;
  for (int list = 0; list < spread_lists_; ++list)
    least_in_all_lists_ += list_sizes_[list] / groups_in_use_;
}

template <typename Visit>
void GroupRules::ForEachCount(Members group, Visit visit) const {
  absl::InlinedVector<int, 32> lists;
  for (const int member : group)
    lists.insert(lists.end(), lists_of_[member].begin(), lists_of_[member].end());
  std::sort(lists.begin(), lists.end());
  for (size_t first = 0, end = 0; first < lists.size(); first = end) {
    while (end < lists.size() && lists[end] == lists[first]) ++end;
    visit(lists[first], static_cast<int>(end - first));
  }
}

int GroupRules::Violations(Members group) const {
  if (group.empty() || list_sizes_.empty()) return 0;
  int violations = least_in_all_lists_;
  ForEachCount(group, [&](int list, int count) {
    if (!IsSpread(list)) {
      violations += count == 1 ? 1 : 0;
      return;
    }
    const int least = list_sizes_[list] / groups_in_use_;
    const int most = (list_sizes_[list] + groups_in_use_ - 1) / groups_in_use_;
    violations += std::max(0, count - most) - std::min(count, least);
  });
  return violations;
}

bool GroupRules::Allows(const Partition& partition) const {
  struct Counts {
    int groups = 0;  // That hold any of the list.
    int least = kLargestGroupSize;
    int most = 0;
  };
  std::vector<Counts> counts(lists());
  int in_use = 0;
  int repeats = 0;
  for (int g = 0; g < slots(); ++g) {
    const Group& group = partition[g];
    const auto at_home = [&](int member) { return slot_of_[member] == g; };
    if (Excess(g, group.size()) != 0 ||
        std::count_if(group.begin(), group.end(), at_home) != FixedIn(g))
      return false;
    if ((repeats += Repeats(group)) > most_repeats_) return false;
    in_use += group.empty() ? 0 : 1;
    ForEachCount(group, [&](int list, int count) {
      Counts& seen = counts[list];
      seen = {seen.groups + 1, std::min(seen.least, count), std::max(seen.most, count)};
    });
  }
  for (int list = 0; list < lists(); ++list) {
    const Counts& seen = counts[list];
    const int least = seen.groups < in_use ? 0 : seen.least;
    if (IsSpread(list) ? seen.most > least + 1 : seen.least == 1) return false;
  }
  return true;
}

}  // namespace partita
