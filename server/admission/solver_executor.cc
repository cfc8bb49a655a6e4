#include "server/admission/solver_executor.h"

#include <algorithm>

#include "base/errors.h"
#include "base/status_macros.h"
#include "base/task_pool.h"

namespace partita::admission {

absl::Status SolverExecutor::Run(const CallContext& call, absl::Duration time_limit,
                                 absl::Duration usual, bool surely_quick,
                                 absl::FunctionRef<absl::Status(const Start&)> work) {
  if (time_limit > limits_.longest_time_limit) {
    return WithReason(Invalid("time_limit is ", absl::FormatDuration(time_limit), "; the limit is ",
                              absl::FormatDuration(limits_.longest_time_limit)),
                      "LIMIT_EXCEEDED");
  }
  const bool by_default = time_limit == absl::ZeroDuration();
  const double seconds =
      absl::ToDoubleSeconds(by_default ? std::min(usual, limits_.longest_time_limit) : time_limit);
  ASSIGN_OR_RETURN(const Quotas::Hold allowance,
                   quotas_.ReserveSolver(call.tenant, surely_quick ? 0 : seconds));
  const Start start = [&] {
    return solve::SolveOptions{.stop = call.stop.Within(seconds),
                               .stop_when_settled = by_default,
                               .threads = limits_.threads};
  };
  if (surely_quick) return work(start);
  absl::Status status;
  RunAtLowPriority([&] { status = work(start); });
  return status;
}

absl::StatusOr<api::ServedGrouping> SolverExecutor::Serve(const CallContext& call,
                                                          absl::Duration time_limit,
                                                          bool surely_quick, const Work& work) {
  absl::StatusOr<api::ServedGrouping> served;
  RETURN_IF_ERROR(Run(call, time_limit, kUsualTimeLimit, surely_quick,
                      [&](const Start& start) { return (served = work(start)).status(); }));
  metrics_.CountSolve(served->figures.value, served->figures.upper_bound);
  return served;
}

}  // namespace partita::admission
