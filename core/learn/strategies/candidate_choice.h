// Chooses among a dispatcher's candidates by what a session has learned.
#pragma once

#include <functional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/learn/strategies/strategy.h"
#include "core/problem/candidates.h"
#include "core/solve/task/options.h"

namespace partita::learn {

// Fit is measured against random groups. If the candidates have few members, these others from
// the roster help to say what such a group is like.
std::vector<int> ReferenceMembers(Members pool, Members roster);

// The pool's members are the candidates', in their numbering. `happiness_among` gives an evaluator
// of some of the session's members, and with a null one only gains count. The result is in the
// session's numbering.
absl::StatusOr<Grouping> ChooseInPool(const Candidates& candidates, const Pool& pool,
                                      Members reference,
                                      const std::function<EvaluatorPtr(Members)>& happiness_among,
                                      const solve::SolveOptions& options);

}  // namespace partita::learn
