// The inner loops of SwapTable, built for several instruction sets. All give the same results to
// the bit, so a seed means the same on every machine.
#pragma once

#include <cstdint>
#include <vector>

namespace partita::solve {

// Arrays by member are padded to a multiple of this, and arrays by group to at least twice this.
inline constexpr int kLanes = 16;

// Everything needed to price swapping one member, i, with each other member j.
struct SwapRow {
  int size;  // Padded.
  int groups;
  float own_scale;       // Of i's group.
  const float* move;     // By group: i's gain from going there.
  const int32_t* group;  // By j.
  const float* arrive;   // By j: j's worth in i's group.
  const float* stay;     // By j: j's worth where they are.
  const float* weight;   // By j: W_ij.
  const float* scale;    // By j: the scale of j's group.
  const float* noise;    // By j: added to the gain.
  float* scratch;
};

// The changes when member i leaves group `from` for group `to`, and member j does the reverse.
struct SwapUpdate {
  int size;
  int32_t from;
  int32_t to;
  float from_scale;
  float to_scale;
  const float* weight_i;
  const float* weight_j;
  const int32_t* group;  // After the swap.
  float* from_worth;
  float* to_worth;
  float* stay;
};

struct SwapKernels {
  const char* name;
  // The first j with the greatest gain plus noise, or -1 if that is not above 0.
  int (*best)(const SwapRow& row);
  void (*update)(const SwapUpdate& update);
};

// The kernels that this processor can run, fastest first.
const std::vector<SwapKernels>& SupportedSwapKernels();

}  // namespace partita::solve
