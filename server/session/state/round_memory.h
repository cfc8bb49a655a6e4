// The rounds that avoid_repeats remembers. They are stored apart from the rounds that expire.
#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/problem/group_evaluator.h"

namespace partita::session {

// It keeps a few more than are asked for, so that older ones can move up when later ones are
// cancelled. What it keeps depends only on what it was given, so replicas agree.
class RoundMemory {
 public:
  static constexpr int kSpareRounds = 16;
  static constexpr int64_t kMostSeats = 10'000'000;

  // With no groups, as for a round that has been cancelled, it forgets the round.
  void Set(int64_t round, Partition groups);

  // Forgets the oldest rounds, beyond those that `wanted` needs or beyond the limit on seats.
  void Trim(int wanted);

  // The groups of the last `wanted` rounds that hold two or more of `members`, the latest first.
  // Each is given as positions in `members`. Cost: the remembered seats of those members.
  std::vector<Group> MetAmong(Members members, int wanted) const;

  const std::map<int64_t, Partition>& rounds() const { return rounds_; }
  int64_t seats() const { return seats_; }

 private:
  using Meeting = std::pair<int64_t, int>;  // A round, and a group's index in it.

  std::map<int64_t, Partition> rounds_;
  absl::flat_hash_map<int, std::vector<Meeting>> meetings_;  // By member.
  int64_t seats_ = 0;
};

}  // namespace partita::session
