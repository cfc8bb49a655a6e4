// Answers that come from a session's estimates.
#pragma once

#include <optional>
#include <vector>

#include "core/solve/solve.h"
#include "server/session/runtime/live_session.h"

namespace partita::session {

struct GroupingRequest {
  api::PoolSpec pool_spec;
  std::optional<Objective> objective;
  bool allow_provisional = false;
  // Called when the estimates are ready, so that a time limit does not count the fit.
  std::function<solve::SolveOptions()> start_solving;
};

absl::StatusOr<api::ServedGrouping> ServeGrouping(LiveSession& session,
                                                  const GroupingRequest& request);

absl::StatusOr<std::vector<Belief>> PredictGroups(LiveSession& session,
                                                  const std::vector<api::Ids>& groups,
                                                  const StopSignal& stop);

}  // namespace partita::session
