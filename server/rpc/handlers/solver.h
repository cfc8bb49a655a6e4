#pragma once

#include "partita/v1/solver_service.pb.h"
#include "server/admission/solver_executor.h"

namespace partita {

// SolverService.Solve.
absl::StatusOr<v1::Grouping> HandleSolve(SolverExecutor& executor, const Call& call,
                                         const v1::SolveRequest& request);

}  // namespace partita
