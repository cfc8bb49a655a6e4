#pragma once

#include "partita/v1/solver_service.pb.h"
#include "server/admission/solver_executor.h"

namespace partita::rpc {

// SolverService.Solve.
absl::StatusOr<v1::Grouping> HandleSolve(admission::SolverExecutor& executor,
                                         const admission::Call& call,
                                         const v1::SolveRequest& request);

}  // namespace partita::rpc
