// Tells a SwapTable which swaps keep the rules of slots, for all of a member's swaps in one pass.
#pragma once

#include <cstdint>
#include <vector>

#include "core/solve/task/task.h"

namespace partita::solve {

// Each list is a bit. A swap is allowed if, for every list that holds only one of the two members,
// one group can spare a member of it and the other can take one. Those who are fixed in a slot, or
// are in a party, stay where they are.
class SwapMask {
 public:
  // Whether the task's rules can be put this way.
  static bool Suits(const Task& task);

  // `partition` must keep the rules, and have no empty group.
  SwapMask(const Task& task, Partition partition);

  bool IsFixed(int member) const { return (lists_[member] & kFixed) != 0; }

  // Copies `noise`, by member, with a value that no gain can repay for those whom `i` must not swap
  // with.
  void Apply(int i, const float* noise, float* masked) const;

  void Swap(int i, int j);

 private:
  static constexpr uint32_t kFixed = uint32_t{1} << 31;

  void Recount(int g);

  const GroupRules& rules_;
  Partition partition_;
  std::vector<int> group_of_;
  std::vector<uint32_t> lists_;  // These three are by member, the last two of their group.
  std::vector<uint32_t> can_take_;
  std::vector<uint32_t> can_spare_;
};

}  // namespace partita::solve
