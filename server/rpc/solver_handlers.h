#pragma once

#include "partita/v1/solver_service.pb.h"
#include "server/rpc/solver_desk.h"

namespace partita {

// SolverService.Solve.
absl::StatusOr<v1::Grouping> HandleSolve(SolverDesk& desk, const Call& call,
                                         const v1::SolveRequest& request);

}  // namespace partita
