// The rules that single groups must keep when the groups are not all alike, or when it matters how
// many members of some list they hold. Rules between pairs of members are in parties.h.
#pragma once

#include <cmath>
#include <vector>

#include "core/problem/compatibility.h"
#include "core/problem/problem.h"

namespace partita {

// How many pairs of the group have the weight -1 in `met`, where all others have 0.
inline int RepeatsIn(const Compatibility& met, Members group) {
  if (group.size() < 2) return 0;
  return static_cast<int>(
      std::lround(-met.Happiness(group) * static_cast<double>(group.size() * group.size()) / 2));
}

// Holds the slots, and the `spread` and `never_alone` lists, in the form that searches use. Group g
// of a partition is slot g. Memory is linear in the input.
class GroupRules {
 public:
  static constexpr int kAnySlot = -1;

  // No member may be in two slots, and none may be twice in one list.
  GroupRules(int members, const std::vector<Slot>& slots, const Constraints& constraints);

  int slots() const { return static_cast<int>(limits_.size()); }
  bool MayBeEmpty(int g) const { return limits_[g].may_be_empty; }
  int MinSize(int g) const { return limits_[g].min_size; }  // This applies if it is not empty.
  int MaxSize(int g) const { return limits_[g].max_size; }

  // By how many members a group of this size is too large (above 0) or too small (below 0).
  int Excess(int g, size_t size) const;

  // Whether nothing tells the two slots apart.
  bool Alike(int g, int h) const { return limits_[g] == limits_[h] && limits_[g].fixed == 0; }

  // The slot that a member is in already, or kAnySlot; and how many such members a slot has.
  int SlotOf(int member) const { return slot_of_[member]; }
  int FixedIn(int g) const { return limits_[g].fixed; }

  // The lists are numbered together, with the `spread` ones first.
  int lists() const { return static_cast<int>(list_sizes_.size()); }
  bool IsSpread(int list) const { return list < spread_lists_; }
  bool any_spread() const { return spread_lists_ > 0; }
  int SizeOfList(int list) const { return list_sizes_[list]; }
  const std::vector<int>& ListsOf(int member) const { return lists_of_[member]; }

  // How many of a `spread` list belong in one group depends on how many groups are not empty. This
  // sets that number for Violations. At first it is the number of slots.
  void SetGroupsInUse(int groups);

  // How far one group is from keeping the lists' rules, as a number of members; 0 if it keeps them.
  // Cost: sorting the lists of its members.
  int Violations(Members group) const;

  // From now on, the groups together may hold at most `most` of the pairs that have met. Those have
  // the weight -1 in `met`, and all others 0.
  void LimitRepeats(CompatibilityPtr met, int most) {
    met_ = std::move(met);
    most_repeats_ = most;
  }
  bool limits_repeats() const { return met_ != nullptr; }
  int most_repeats() const { return most_repeats_; }

  // How many pairs of the group have met, or 0 without such a limit.
  int Repeats(Members group) const { return met_ == nullptr ? 0 : RepeatsIn(*met_, group); }

  // Whether the partition keeps all these rules. It need not hold every member: the lists then
  // speak of those whom it does hold.
  bool Allows(const Partition& partition) const;

 private:
  struct Limits {
    int min_size;
    int max_size;
    bool may_be_empty;
    int fixed;

    bool operator==(const Limits&) const = default;
  };

  // Calls `visit(list, count)` for each list that has members in the group.
  template <typename Visit>
  void ForEachCount(Members group, Visit visit) const;

  std::vector<Limits> limits_;
  std::vector<int> slot_of_;
  std::vector<std::vector<int>> lists_of_;
  std::vector<int> list_sizes_;
  CompatibilityPtr met_;
  int most_repeats_ = 0;
  int spread_lists_;
  int groups_in_use_ = 0;
  int least_in_all_lists_ = 0;  // The sum over `spread` lists of the fewest that a group may hold.
};

}  // namespace partita
