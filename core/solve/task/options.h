// How hard and how long the solver should try.
#pragma once

#include <cstdint>

#include "base/stop_signal.h"
#include "core/problem/group_evaluator.h"

namespace partita::solve {

struct SolveOptions {
  uint64_t seed = 0;

  // It must have a deadline, unless `work` is set.
  StopSignal stop;

  // Whether to end a search early once longer and longer attempts keep finding the same value.
  bool stop_when_settled = true;

  // If it is finite, a search makes one attempt of this many units of work, each about a
  // nanosecond, on one thread. The answer then depends on the problem and the seed alone, unless
  // `stop` cuts in.
  double work = kInfinity;

  int threads = 1;

  // Whether to fill in Grouping::random_value.
  bool compare_with_random = true;
};

}  // namespace partita::solve
