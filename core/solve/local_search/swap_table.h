// A table from which the worth of swapping two members can be read without summing their groups.
#pragma once

#include <cstdint>
#include <new>
#include <span>
#include <vector>

#include "base/random.h"
#include "core/problem/compatibility.h"
#include "core/solve/local_search/swap_kernels.h"
#include "core/solve/local_search/swap_mask.h"
#include "core/solve/task/work_budget.h"

namespace partita::solve {

// Starts arrays on a cache line, so that no vector load straddles two.
template <typename T>
struct LineAllocator {
  using value_type = T;
  static constexpr std::align_val_t kLine{64};

  LineAllocator() = default;
  template <typename U>
  explicit LineAllocator(const LineAllocator<U>& /*other*/) {}
  T* allocate(size_t count) { return static_cast<T*>(::operator new(count * sizeof(T), kLine)); }
  void deallocate(T* items, size_t /*count*/) { ::operator delete(items, kLine); }
  bool operator==(const LineAllocator&) const = default;
};

// A partition with every member's worth in every group, so that all the swaps of one member are
// priced in one vectorised pass. The total that it serves is, over groups, the group's scale times
// the sum of its pairs' weights and of its members' bonuses.
//
// Cost: O(n) to find or make a swap; O(n^2) memory.
class SwapTable {
 public:
  enum class Scale {
    kNone,
    kHappiness,  // In proportion to 1 / size^2.
    kPerMember,  // In proportion to 1 / size.
  };

  // All weights and bonuses start at 0. Set them, then call Recount.
  SwapTable(const Partition& start, int members, Scale scale, Random& random,
            SwapKernels kernels = SupportedSwapKernels().front());

  // Member i's weights, which must be symmetric and 0 on the diagonal.
  std::span<float> weights(int i) { return {Row(weights_, i), static_cast<size_t>(members_)}; }
  float& bonus(int i) { return bonuses_[i]; }

  // Recomputes the worths from the weights, which also clears rounding drift.
  void Recount();

  void SetTemperature(double temperature);

  // Puts each of i's swaps to the Metropolis test, and returns the partner in the one that passes
  // by the most, or -1.
  int Choose(int i, const SwapMask* mask = nullptr);

  float Gain(int i, int j) const;
  void Swap(int i, int j);

  // What member i is worth in their own group.
  float worth(int i) const { return stay_[i]; }

  // The work of one Choose, in the units of WorkBudget.
  double step_work() const { return 30 + groups_ + stride_ * (groups_ <= 2 * kLanes ? 0.25 : 0.6); }

  using Assignment = std::vector<int32_t, LineAllocator<int32_t>>;
  const Assignment& assignment() const { return group_; }
  Partition ToPartition(const Assignment& assignment) const;

 private:
  using Floats = std::vector<float, LineAllocator<float>>;

  float* Row(Floats& table, int i) const { return table.data() + static_cast<size_t>(i) * stride_; }
  float Worth(int g, int i) const { return worths_[static_cast<size_t>(g) * stride_ + i]; }

  int members_;
  int groups_;
  int stride_;
  Random& random_;
  SwapKernels kernels_;
  Floats weights_;
  Floats bonuses_;
  Floats worths_;  // By group and member.
  Floats group_scales_;
  Assignment group_;
  Floats stay_;
  Floats scales_;
  Floats moves_;
  Floats unit_noise_;
  Floats noise_;
  Floats scratch_;
  Floats masked_noise_;
};

}  // namespace partita::solve
