#include "core/solve/local_search/swap_table.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace partita::solve {
namespace {

constexpr float kNever = 1e30F;
constexpr int kNoiseOffsets = 2048;

// An odd number of cache lines, so that a column does not crowd into a few cache sets.
int StrideFor(int members) { return (((members + kLanes - 1) / kLanes) | 1) * kLanes; }

}  // namespace

SwapTable::SwapTable(const Partition& start, int members, Scale scale, Random& random,
                     SwapKernels kernels)
    : members_(members),
      groups_(static_cast<int>(start.size())),
      stride_(StrideFor(members)),
      random_(random),
      kernels_(kernels),
      weights_(static_cast<size_t>(members) * stride_),
      bonuses_(members),
      worths_(static_cast<size_t>(groups_) * stride_),
      group_scales_(groups_, 1),
      group_(stride_, groups_),
      stay_(stride_),
      scales_(stride_),
      moves_(std::max(groups_ + 1, 2 * kLanes), -kNever),
      unit_noise_(stride_ + kNoiseOffsets),
      noise_(unit_noise_.size()),
      scratch_(stride_),
      masked_noise_(stride_) {
  for (int g = 0; g < groups_; ++g) {
    const float ratio = static_cast<float>(start[0].size()) / static_cast<float>(start[g].size());
    if (scale != Scale::kNone)
      group_scales_[g] = scale == Scale::kHappiness ? ratio * ratio : ratio;
    for (const int member : start[g]) {
      group_[member] = g;
      scales_[member] = group_scales_[g];
    }
  }
  std::fill(stay_.begin() + members, stay_.end(), kNever);
  for (float& noise : unit_noise_) noise = static_cast<float>(-std::log(random.Uniform()));
}

void SwapTable::Recount() {
  for (int g = 0; g < groups_; ++g) {
    std::transform(bonuses_.begin(), bonuses_.end(), Row(worths_, g),
                   [&](float bonus) { return group_scales_[g] * bonus; });
  }
  for (int i = 0; i < members_; ++i) {
    float* worth = Row(worths_, group_[i]);
    const float* weight = Row(weights_, i);
    const float scale = scales_[i];
    for (int j = 0; j < members_; ++j) worth[j] += scale * weight[j];
  }
  for (int i = 0; i < members_; ++i) stay_[i] = Worth(group_[i], i);
}

void SwapTable::SetTemperature(double temperature) {
  const auto factor = static_cast<float>(std::clamp(temperature, 1e-12, 1e6));
  std::transform(unit_noise_.begin(), unit_noise_.end(), noise_.begin(),
                 [&](float noise) { return factor * noise; });
}

int SwapTable::Choose(int i, const SwapMask* mask) {
  if (mask != nullptr && mask->IsFixed(i)) return -1;
  const int home = group_[i];
  const float stay = stay_[i];
  for (int g = 0; g < groups_; ++g) moves_[g] = Worth(g, i) - stay;
  moves_[home] = -kNever;
  const int padded = (members_ + kLanes - 1) / kLanes * kLanes;
  const float* noise = noise_.data() + random_.Below(kNoiseOffsets);
  if (mask != nullptr)
    mask->Apply(i, std::exchange(noise, masked_noise_.data()), masked_noise_.data());
  return kernels_.best({padded, groups_, scales_[i], moves_.data(), group_.data(),
                        Row(worths_, home), stay_.data(), Row(weights_, i), scales_.data(), noise,
                        scratch_.data()});
}

float SwapTable::Gain(int i, int j) const {
  return (Worth(group_[j], i) - stay_[i]) + (Worth(group_[i], j) - stay_[j]) -
         (scales_[i] + scales_[j]) * weights_[static_cast<size_t>(i) * stride_ + j];
}

void SwapTable::Swap(int i, int j) {
  const int from = group_[i];
  const int to = group_[j];
  std::swap(group_[i], group_[j]);
  std::swap(scales_[i], scales_[j]);
  kernels_.update({stride_, from, to, group_scales_[from], group_scales_[to], Row(weights_, i),
                   Row(weights_, j), group_.data(), Row(worths_, from), Row(worths_, to),
                   stay_.data()});
}

Partition SwapTable::ToPartition(const Assignment& assignment) const {
  Partition partition(groups_);
  for (int i = 0; i < members_; ++i) partition[assignment[i]].push_back(i);
  return partition;
}

}  // namespace partita::solve
