#include "server/admission/solver_executor.h"

#include <algorithm>
#include <future>

#include "base/errors.h"
#include "base/status_macros.h"
#include "base/task_pool.h"

namespace partita::admission {
namespace {

// Leaves room within the promised second to build the reply.
constexpr absl::Duration kDefaultLimit = absl::Milliseconds(950);

}  // namespace

absl::StatusOr<api::ServedGrouping> SolverExecutor::Run(const Call& call, absl::Duration time_limit,
                                                        bool surely_quick, const Work& work) {
  if (time_limit > limits_.longest_time_limit) {
    return WithReason(Invalid("time_limit is ", absl::FormatDuration(time_limit), "; the limit is ",
                              absl::FormatDuration(limits_.longest_time_limit)),
                      "LIMIT_EXCEEDED");
  }
  const bool by_default = time_limit == absl::ZeroDuration();
  const double seconds = absl::ToDoubleSeconds(
      by_default ? std::min(kDefaultLimit, limits_.longest_time_limit) : time_limit);
  ASSIGN_OR_RETURN(const Quotas::Hold allowance, quotas_.ReserveSolver(call.tenant, seconds));
  const Start start = [&] {
    return solve::SolveOptions{.stop = call.stop.Within(seconds),
                               .stop_when_settled = by_default,
                               .threads = limits_.threads};
  };
  const auto at_low_priority = [&] {
    LowerThreadPriority();
    return work(start);
  };
  absl::StatusOr<api::ServedGrouping> served =
      surely_quick ? work(start) : std::async(std::launch::async, at_low_priority).get();
  if (served.ok()) metrics_.CountSolve(served->figures.value, served->figures.upper_bound);
  return served;
}

}  // namespace partita::admission
