#include "core/solve/local_search/swap_mask.h"

#include <algorithm>
#include <bit>

namespace partita::solve {

#if defined(__x86_64__)
namespace {

// Compiles `loop`, which is inlined, for vectors twice as wide.
template <typename Loop>
__attribute__((target("avx2"))) void WithAvx2(Loop loop) {
  loop();
}

}  // namespace
#endif

bool SwapMask::Suits(const Task& task) {
  return task.group_rules->lists() <= std::countr_zero(kFixed) &&
         !task.group_rules->limits_repeats();
}

SwapMask::SwapMask(const Task& task, Partition partition)
    : rules_(*task.group_rules),
      partition_(std::move(partition)),
      group_of_(task.shape.members),
      lists_(task.shape.members),
      can_take_(task.shape.members),
      can_spare_(task.shape.members) {
  for (int member = 0; member < task.shape.members; ++member) {
    for (const int list : rules_.ListsOf(member)) lists_[member] |= uint32_t{1} << list;
    if (rules_.SlotOf(member) != GroupRules::kAnySlot ||
        task.parties.SizeOf(task.parties.PartyOf(member)) > 1)
      lists_[member] |= kFixed;
  }
  for (int g = 0; g < std::ssize(partition_); ++g) Recount(g);
}

void SwapMask::Recount(int g) {
  const auto groups = static_cast<int>(partition_.size());
  uint32_t can_take = 0;
  uint32_t can_spare = 0;
  for (int list = 0; list < rules_.lists(); ++list) {
    int count = 0;
    for (const int member : partition_[g]) count += static_cast<int>(lists_[member] >> list & 1);
    const bool spread = rules_.IsSpread(list);
    const int size = rules_.SizeOfList(list);
    if (spread ? count < (size + groups - 1) / groups : count > 0) can_take |= uint32_t{1} << list;
    if (spread ? count > size / groups : count > 2) can_spare |= uint32_t{1} << list;
  }
  for (const int member : partition_[g]) {
    group_of_[member] = g;
    can_take_[member] = can_take;
    can_spare_[member] = can_spare;
  }
}

void SwapMask::Apply(int i, const float* noise, float* masked) const {
  const auto apply = [
    own = lists_[i], spare = can_spare_[i], take = can_take_[i], lists = lists_.data(),
    can_take = can_take_.data(), can_spare = can_spare_.data(), members = lists_.size(), noise,
    masked
  ]() __attribute__((always_inline)) {
    constexpr float kNever = -1e30F;
    for (size_t j = 0; j < members; ++j) {
      const uint32_t broken =
          (own & ~lists[j] & ~(spare & can_take[j])) | (lists[j] & ~own & ~(take & can_spare[j]));
      const float usual = noise[j];
      masked[j] = broken != 0 ? kNever : usual;
    }
  };
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx2")) return WithAvx2(apply);
#endif
  apply();
}

void SwapMask::Swap(int i, int j) {
  const int g = group_of_[i];
  const int h = group_of_[j];
  std::replace(partition_[g].begin(), partition_[g].end(), i, j);
  std::replace(partition_[h].begin(), partition_[h].end(), j, i);
  Recount(g);
  Recount(h);
}

}  // namespace partita::solve
