// How many groups a pool forms, and of which sizes.
#pragma once

#include <cstdint>
#include <vector>

#include "core/problem/compatibility.h"

namespace partita {

// What to do when the group size does not divide the number of members.
enum class Remainder {
  kUneven,        // Sizes differ by at most one.
  kFullGroups,    // The rest wait.
  kLargerGroups,  // The rest join the full groups.
};

// The sizes that a partition may have: exactly `groups` groups, each of `smallest` to `largest`
// members. When those two differ by at most one, that fixes how many there are of each size.
struct Shape {
  int members = 0;
  int groups = 0;
  int smallest = 0;
  int largest = 0;

  // The usual shape for `present` people. Its `members` is less than `present` if some must wait,
  // because only full groups are wanted or because they would be alone.
  static Shape Usual(int present, int group_size, Remainder remainder);

  // Everyone in `groups` groups that are as equal as can be, or in fewer if that would leave
  // someone alone.
  static Shape InGroups(int present, int groups);

  bool even() const { return smallest == largest; }
  bool sizes_are_fixed() const { return largest - smallest <= 1; }
  bool Allows(int size) const { return size >= smallest && size <= largest; }

  // Whether `count` members can fill exactly `group_count` groups.
  bool CanHold(int64_t count, int64_t group_count) const {
    return count >= group_count * smallest && count <= group_count * largest;
  }

  // The size of group `index` when sizes are as equal as can be and smaller groups come first.
  int SizeOf(int index) const {
    return members / groups + (index >= groups - members % groups ? 1 : 0);
  }

  // SizeOf for every group.
  std::vector<int> Sizes() const;

  // Cuts the first `members` of `order` into runs of SizeOf(0), SizeOf(1) and so on.
  Partition Cut(Members order) const;
};

}  // namespace partita
