// A grouping problem and its answer.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "core/problem/compatibility.h"
#include "core/problem/objective.h"
#include "core/problem/shape.h"

namespace partita {

inline constexpr int kLargestGroupSize = 1000;

struct Constraints {
  std::vector<Group> keep_apart;     // No two members of a list share a group.
  std::vector<Group> keep_together;  // All members of a list share a group.

  // The groups' counts of a list's members differ by at most one.
  std::vector<Group> spread;
  // A group has none of a list's members, or at least two.
  std::vector<Group> never_alone;

  bool has_counts() const { return !spread.empty() || !never_alone.empty(); }
  bool empty() const { return keep_apart.empty() && keep_together.empty() && !has_counts(); }

  // The constraints among `members` only, renumbered in that order.
  Constraints Among(Members members) const;

  bool operator==(const Constraints&) const = default;
};

// How an error message refers to a member.
using Namer = std::function<std::string(int member)>;

// One group to fill, such as a car or a table.
struct Slot {
  // With 0 the slot may stay empty, but nobody is put in it alone.
  int min_size = 0;
  int max_size = 0;
  Group members;  // Those who are in it already. They count towards its size.

  bool operator==(const Slot&) const = default;
};

// Who may share a group, whatever the weights.
struct Rules {
  int group_size = 0;  // A capacity.
  Remainder remainder = Remainder::kUneven;
  Constraints constraints;
  // If keep_apart cannot be met, form more groups or let members wait, rather than fail.
  bool make_room = false;
  // The groups to fill, if they differ from each other. They take the place of the size above.
  std::vector<Slot> slots;
  // If above 0, it too takes the place of the size and the remainder: so many groups, as equal as
  // can be.
  int group_count = 0;
  // Groups that have met, the latest first. As few of their pairs as possible meet again.
  std::vector<Group> met;
  Namer name = [](int member) { return "member " + std::to_string(member); };

  // Whether the number of groups is given, and their sizes follow from it.
  bool counts_groups() const { return group_count > 0 || remainder == Remainder::kLargerGroups; }

  // The shape for so many people, constraints and slots aside.
  Shape ShapeFor(int present) const {
    return group_count > 0 ? Shape::InGroups(present, group_count)
                           : Shape::Usual(present, group_size, remainder);
  }
};

struct Problem {
  EvaluatorPtr evaluator;
  Objective objective = Objective::kAoA;
  Rules rules;
};

// The numbers are stored: do not change them.
enum class WaitReason {
  kAlone = 1,        // They would have been in a group of one.
  kNoFullGroup = 2,  // Only full groups were wanted.
  kKeptApart = 3,    // Every group with room holds someone they must not meet.
  kNoSeat = 4,       // The slots were full.
  kNotChosen = 5,    // None of their candidates was chosen.
};

inline constexpr WaitReason kLastWaitReason = WaitReason::kNotChosen;

// Why someone is left over when no constraint is to blame.
constexpr WaitReason ReasonToWait(Remainder remainder) {
  return remainder == Remainder::kFullGroups ? WaitReason::kNoFullGroup : WaitReason::kAlone;
}

struct Unplaced {
  int member = 0;
  WaitReason reason = WaitReason::kAlone;

  bool operator==(const Unplaced&) const = default;
};

struct Grouping {
  Partition groups;
  std::vector<Unplaced> unplaced;
  double value = 0;
  double upper_bound = 0;  // No partition of the placed members is worth more.
  bool optimal = true;     // Only when proved.
  double random_value = 0;
  std::string method;
  // For each group, the index of its slot or its candidate, if it has one. No group is empty.
  std::vector<int> sources;
};

// Returns InvalidArgument, naming `field`, unless the size is in 2 .. kLargestGroupSize.
absl::Status CheckGroupSize(absl::string_view field, int group_size);

// Returns InvalidArgument, naming `field`, unless `members` can fill this many groups.
absl::Status CheckGroupCount(absl::string_view field, int group_count, int members);

// Returns InvalidArgument, naming the item of `field`, for a slot whose sizes make no sense.
absl::Status CheckSlots(absl::string_view field, const std::vector<Slot>& slots);

// Replaces each member i of `grouping` with members[i].
void Renumber(Members members, Grouping& grouping);

// The groupings of separate pools as one.
Grouping Merge(Objective objective, std::vector<Grouping> parts);

}  // namespace partita
