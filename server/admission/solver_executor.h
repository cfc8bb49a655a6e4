// Runs a call's search within its time limit and its tenant's quota, and at a low priority if it
// may be long.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "absl/functional/function_ref.h"
#include "core/solve/solve.h"
#include "server/admission/call_context.h"
#include "server/admission/quotas.h"
#include "server/api/grouping.h"
#include "server/api/session.h"
#include "server/telemetry/metrics.h"

namespace partita::admission {

// A problem this small is solved exactly in a few milliseconds.
inline constexpr int kMostMembersSurelyQuick = 16;
inline constexpr int kMostCandidatesSurelyQuick = 50;

// The usual time limit leaves room within the promised second to build the reply.
inline constexpr absl::Duration kUsualTimeLimit = absl::Milliseconds(950);

struct SolverLimits {
  int threads = 1;
  absl::Duration longest_time_limit = absl::Seconds(60);
};

// Runs the calls that use the solver: within their time limit and the tenant's allowance, and at a
// low priority if they may be long. Thread-safe.
class SolverExecutor {
 public:
  // Starts the clock, and returns the options to solve with.
  using Start = std::function<solve::SolveOptions()>;
  using Work = std::function<absl::StatusOr<api::ServedGrouping>(const Start&)>;

  SolverExecutor(const SolverLimits& limits, Quotas& quotas, telemetry::Metrics& metrics)
      : limits_(limits), quotas_(quotas), metrics_(metrics) {}

  // A `time_limit` of zero means `usual`, with which a search may also end once it has settled.
  absl::Status Run(const CallContext& call, absl::Duration time_limit, absl::Duration usual,
                   bool surely_quick, absl::FunctionRef<absl::Status(const Start&)> work);

  // Run, for a call whose reply is a grouping.
  absl::StatusOr<api::ServedGrouping> Serve(const CallContext& call, absl::Duration time_limit,
                                            bool surely_quick, const Work& work);

 private:
  SolverLimits limits_;
  Quotas& quotas_;
  telemetry::Metrics& metrics_;
};

}  // namespace partita::admission
