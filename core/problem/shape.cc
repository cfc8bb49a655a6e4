#include "core/problem/shape.h"

#include <algorithm>

namespace partita {

Shape Shape::Usual(int present, int group_size, Remainder remainder) {
  if (remainder == Remainder::kLargerGroups)
    return InGroups(present, std::max(1, present / group_size));
  const bool full_only = remainder == Remainder::kFullGroups || group_size == 2;
  const int members = full_only ? present - present % group_size : present;
  if (members < 2) return {};
  const int groups = (members + group_size - 1) / group_size;
  return {members, groups, members / groups, (members + groups - 1) / groups};
}

Shape Shape::InGroups(int present, int groups) {
  groups = std::min(groups, present / 2);
  if (groups == 0) return {};
  return {present, groups, present / groups, (present + groups - 1) / groups};
}

std::vector<int> Shape::Sizes() const {
  std::vector<int> sizes(groups);
  for (int g = 0; g < groups; ++g) sizes[g] = SizeOf(g);
  return sizes;
}

Partition Shape::Cut(Members order) const {
  Partition partition(groups);
  for (int g = 0; g < groups; ++g) {
    const Members run = order.first(SizeOf(g));
    partition[g].assign(run.begin(), run.end());
    order = order.subspan(run.size());
  }
  return partition;
}

}  // namespace partita
