#include "core/problem/parties.h"

#include <algorithm>
#include <numeric>

#include "absl/container/flat_hash_map.h"
#include "base/errors.h"
#include "base/random.h"
#include "base/status_macros.h"

namespace partita {
namespace {

// For each member, the first member of their party (union-find).
std::vector<int> Leaders(int members, const std::vector<Group>& keep_together) {
  std::vector<int> leader = Range(members);
  const auto find = [&](int member) {
    while (leader[member] != member) member = leader[member] = leader[leader[member]];
    return member;
  };
  for (const Group& list : keep_together) {
    for (const int member : list) {
      const int a = find(list.front());
      const int b = find(member);
      leader[std::max(a, b)] = std::min(a, b);
    }
  }
  for (int member = 0; member < members; ++member) leader[member] = find(member);
  return leader;
}

absl::Status CheckConsistent(const Parties& parties, const Rules& rules) {
  for (int party = 0; party < parties.count(); ++party) {
    if (parties.SizeOf(party) <= rules.group_size) continue;
    return Invalid("constraints.keep_together joins ", parties.SizeOf(party), " members (",
                   NameSome(parties.MembersOf(party), rules.name), "), but a group holds only ",
                   rules.group_size);
  }
  for (const Group& list : parties.apart()) {
    absl::flat_hash_map<int, int> seen;
    for (const int member : list) {
      const auto [other, first] = seen.emplace(parties.PartyOf(member), member);
      if (first) continue;
      return Invalid("constraints contradict each other: keep_apart separates ",
                     rules.name(other->second), " and ", rules.name(member),
                     ", whom keep_together joins");
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Parties> Parties::Create(int members, const Rules& rules) {
  Parties parties(members);
  if (rules.constraints.empty()) return parties;
  parties.Index(Leaders(members, rules.constraints.keep_together));
  parties.lists_of_.resize(members);
  for (const Group& list : rules.constraints.keep_apart) {
    if (list.size() < 2) continue;
    for (const int member : list) {
      parties.lists_of_[member].push_back(static_cast<int>(parties.apart_.size()));
    }
    parties.apart_.push_back(list);
  }
  RETURN_IF_ERROR(WithReason(CheckConsistent(parties, rules), "CONSTRAINTS_CONTRADICT"));
  return parties;
}

Parties::Parties(int members)
    : party_of_(Range(members)), starts_(Range(members + 1)), by_party_(party_of_) {}

void Parties::Index(const std::vector<int>& leader_of) {
  starts_ = {0};
  for (int member = 0; member < members(); ++member) {
    if (leader_of[member] == member) {
      party_of_[member] = count();
      starts_.push_back(0);
    }
    party_of_[member] = party_of_[leader_of[member]];
    ++starts_[party_of_[member] + 1];
  }
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  std::vector<int> next = starts_;
  for (int member = 0; member < members(); ++member) by_party_[next[party_of_[member]]++] = member;
}

bool Parties::Clash(int a, int b) const {
  if (!any_apart()) return false;
  if (lists_of_[a].size() > lists_of_[b].size()) std::swap(a, b);
  const std::vector<int>& longer = lists_of_[b];
  return std::any_of(lists_of_[a].begin(), lists_of_[a].end(), [&](int list) {
    return std::binary_search(longer.begin(), longer.end(), list);
  });
}

int Parties::Clashes(Members some, Members others) const {
  int clashes = 0;
  for (const int a : some) {
    if (!HasConflicts(a)) continue;
    for (const int b : others) clashes += a != b && Clash(a, b) ? 1 : 0;
  }
  return clashes;
}

int Parties::ClashesWithin(Members group) const {
  constexpr size_t kLargestGroupToCompareInPairs = 8;
  if (!any_apart()) return 0;
  if (group.size() <= kLargestGroupToCompareInPairs) return Clashes(group, group) / 2;
  std::vector<int> lists;
  for (const int member : group)
    lists.insert(lists.end(), lists_of_[member].begin(), lists_of_[member].end());
  std::sort(lists.begin(), lists.end());
  return static_cast<int>(lists.end() - std::unique(lists.begin(), lists.end()));
}

bool Parties::AllowsGroup(Members group) const {
  for (size_t i = 0; any_together() && i < group.size(); ++i) {
    const int party = PartyOf(group[i]);
    const auto in_party = [&](int member) { return PartyOf(member) == party; };
    if (SizeOf(party) > 1 && std::count_if(group.begin(), group.end(), in_party) != SizeOf(party))
      return false;
  }
  return ClashesWithin(group) == 0;
}

bool Parties::Allows(const Partition& partition) const {
  if (!constrained()) return true;
  std::vector<const Group*> group_of(count(), nullptr);
  for (const Group& group : partition) {
    if (ClashesWithin(group) > 0) return false;
    for (const int member : group) {
      const Group*& home = group_of[PartyOf(member)];
      if (home != nullptr && home != &group) return false;
      home = &group;
    }
  }
  return true;
}

std::string NameSome(Members members, const Namer& name) {
  constexpr size_t kMost = 6;
  std::string names;
  for (size_t i = 0; i < std::min(kMost, members.size()); ++i) {
    absl::StrAppend(&names, i == 0 ? "" : ", ", name(members[i]));
  }
  return members.size() > kMost ? names + ", ..." : names;
}

}  // namespace partita
