// The solver's front door.
#pragma once

#include <cstdint>

#include "absl/status/statusor.h"
#include "base/stop_signal.h"
#include "core/problem/problem.h"

namespace partita::solve {

struct SolveOptions {
  uint64_t seed = 0;

  // Must have a deadline, unless `work` is set.
  StopSignal stop;

  // Whether to end a search early once longer and longer attempts keep finding the same value.
  bool stop_when_settled = true;

  // If finite, a search makes one attempt of this many units of work (about a nanosecond each) on
  // one thread. The answer then depends on the problem and the seed alone, unless `stop` cuts in.
  double work = kInfinity;

  int threads = 1;

  // Whether to fill in Grouping::random_value.
  bool compare_with_random = true;
};

// Groups the members by the strongest method that applies; docs/algorithms.md has the table.
// Running out of time is not an error: the result is then the best found, with its bound.
//
// Returns InvalidArgument for a bad group size, and the errors of ChooseFeasibleStart. Thread-safe.
absl::StatusOr<Grouping> Solve(const Problem& problem, const SolveOptions& options);

}  // namespace partita::solve
