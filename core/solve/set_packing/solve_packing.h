// The set-packing solver's front door.
#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "core/problem/packing_problem.h"
#include "core/solve/task/options.h"

namespace partita::solve {

// Finds the best packing that it can in the time allowed, with a true bound. `start` is a packing
// to improve on, and may be empty. It uses one thread, and is thread-safe.
//
// Method: prices the elements, and anneals among the sets of small reduced cost in attempts of
//         growing length. Between attempts it tries to prove the best packing optimal, part by
//         part.
// Errors: FailedPrecondition REQUIRED_IMPOSSIBLE if the required elements cannot all be held, and
//         DeadlineExceeded NONE_FOUND_IN_TIME if it cannot tell. Both name one of them.
absl::StatusOr<Selection> SolvePacking(const PackingProblem& problem, const SolveOptions& options,
                                       const std::vector<int>& start = {});

}  // namespace partita::solve
