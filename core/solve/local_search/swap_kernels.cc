#include "core/solve/local_search/swap_kernels.h"

#include <algorithm>

#if defined(__x86_64__)
// GCC 12 warns about the deliberately undefined registers in its own intrinsics.
#if !defined(__clang__)
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#endif
#include <immintrin.h>
#endif

namespace partita::solve {
namespace {

[[gnu::always_inline]] inline int BestLoop(const SwapRow& in) {
  const SwapRow row = in;
  float best = 0;
#pragma omp simd reduction(max : best)
  for (int j = 0; j < row.size; ++j) {
    const float gain = (row.move[row.group[j]] + row.noise[j]) + (row.arrive[j] - row.stay[j]) -
                       (row.own_scale + row.scale[j]) * row.weight[j];
    row.scratch[j] = gain;
    best = gain > best ? gain : best;
  }
  if (best <= 0) return -1;
  return static_cast<int>(std::find(row.scratch, row.scratch + row.size, best) - row.scratch);
}

[[gnu::always_inline]] inline void UpdateLoop(const SwapUpdate& in) {
  const SwapUpdate update = in;
#pragma omp simd
  for (int j = 0; j < update.size; ++j) {
    const float change = update.weight_j[j] - update.weight_i[j];
    const float from = update.from_worth[j] + update.from_scale * change;
    const float to = update.to_worth[j] - update.to_scale * change;
    const float stay = update.stay[j];
    update.from_worth[j] = from;
    update.to_worth[j] = to;
    update.stay[j] = update.group[j] == update.from ? from
                     : update.group[j] == update.to ? to
                                                    : stay;
  }
}

// On ARM the baseline includes NEON, so the compiler vectorises these as they are.
int BestBaseline(const SwapRow& row) { return BestLoop(row); }
void UpdateBaseline(const SwapUpdate& update) { UpdateLoop(update); }

#if defined(__x86_64__)

[[gnu::target("avx2")]] int BestAvx2(const SwapRow& row) { return BestLoop(row); }
[[gnu::target("avx2")]] void UpdateAvx2(const SwapUpdate& update) { UpdateLoop(update); }
[[gnu::target("avx512f")]] void UpdateAvx512(const SwapUpdate& update) { UpdateLoop(update); }

// Up to 32 groups fit in two registers, where a lookup is one shuffle rather than a gather.
[[gnu::target("avx512f")]] int BestAvx512(const SwapRow& in) {
  const SwapRow row = in;
  const __m512 low = _mm512_loadu_ps(row.move);
  const __m512 high = _mm512_loadu_ps(row.move + kLanes);
  const __m512 own_scale = _mm512_set1_ps(row.own_scale);
  __m512 best = _mm512_setzero_ps();
  for (int j = 0; j < row.size; j += kLanes) {
    const __m512i group = _mm512_loadu_si512(row.group + j);
    const __m512 move = row.groups <= 2 * kLanes
                            ? _mm512_permutex2var_ps(low, group, high)
                            : _mm512_mask_i32gather_ps(low, 0xFFFF, group, row.move, sizeof(float));
    const __m512 gain =
        (move + _mm512_loadu_ps(row.noise + j)) +
        (_mm512_loadu_ps(row.arrive + j) - _mm512_loadu_ps(row.stay + j)) -
        (own_scale + _mm512_loadu_ps(row.scale + j)) * _mm512_loadu_ps(row.weight + j);
    _mm512_storeu_ps(row.scratch + j, gain);
    best = _mm512_max_ps(best, gain);
  }
  if (_mm512_cmp_ps_mask(best, _mm512_setzero_ps(), _CMP_GT_OQ) == 0) return -1;
  const __m512 wanted = _mm512_set1_ps(_mm512_reduce_max_ps(best));
  for (int j = 0; j < row.size; j += kLanes) {
    const __mmask16 hits = _mm512_cmp_ps_mask(_mm512_loadu_ps(row.scratch + j), wanted, _CMP_EQ_OQ);
    if (hits != 0) return j + __builtin_ctz(hits);
  }
  return -1;
}

#endif

std::vector<SwapKernels> Detect() {
  std::vector<SwapKernels> kernels;
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx512f")) kernels.push_back({"avx512", BestAvx512, UpdateAvx512});
  if (__builtin_cpu_supports("avx2")) kernels.push_back({"avx2", BestAvx2, UpdateAvx2});
#endif
  kernels.push_back({"baseline", BestBaseline, UpdateBaseline});
  return kernels;
}

}  // namespace

const std::vector<SwapKernels>& SupportedSwapKernels() {
  static const std::vector<SwapKernels> kKernels = Detect();
  return kKernels;
}

}  // namespace partita::solve
