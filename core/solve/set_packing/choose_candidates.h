// Chooses among candidate groups, for their gain and for how well their members match.
#pragma once

#include "absl/status/statusor.h"
#include "core/problem/candidates.h"
#include "core/problem/problem.h"
#include "core/solve/task/options.h"

namespace partita::solve {

// A candidate is worth its gain, plus the happiness weight times its match (see match.h). With a
// null `happiness`, only gains count. Otherwise its first members are the candidates', and any
// others only help to say what a random group is like.
//
// Of `rules`, it reads the names and the constraints, which must have no spread lists. A candidate
// that breaks a constraint is never chosen. The errors are those of Parties and of SolvePacking.
absl::StatusOr<Grouping> ChooseCandidates(const Candidates& candidates, const Rules& rules,
                                          const GroupEvaluator* happiness,
                                          const SolveOptions& options);

}  // namespace partita::solve
