// The solver's front door.
#pragma once

#include <cstdint>

#include "absl/status/statusor.h"
#include "base/random.h"
#include "base/stop_signal.h"
#include "core/problem/problem.h"
#include "core/solve/task/options.h"

namespace partita::solve {

// Groups the members by the strongest method that applies; docs/algorithms.md has the table.
// Running out of time is not an error: the result is then the best found, with its bound.
//
// Returns InvalidArgument for a bad group size, and the errors of ChooseFeasibleStart. Thread-safe.
absl::StatusOr<Grouping> Solve(const Problem& problem, const SolveOptions& options);

// Random groups that keep the rules, with the same errors. Only who is where is set.
absl::StatusOr<Grouping> GroupAtRandom(int members, const Rules& rules, const StopSignal& stop,
                                       Random& random);

}  // namespace partita::solve
