// Serves the best groups for what a session has learned, and predicts how any group would do.
#pragma once

#include "core/solve/solve.h"
#include "server/session/runtime/session_manager.h"

namespace partita::session {

struct GroupingRequest {
  api::PoolSpec pool_spec;
  std::optional<Objective> objective;  // When unset, it is the session's.
  bool allow_provisional = false;
  // Is called when the estimates are ready, so that a time limit does not count the fit.
  std::function<solve::SolveOptions()> start_solving;
  StopSignal stop;  // For the fit.
};

// Solves each pool under the session's estimates, and changes nothing. Returns FailedPrecondition
// if a pool has not converged, unless the request allows a provisional answer.
absl::StatusOr<api::ServedGrouping> GetGrouping(SessionManager& sessions,
                                                const store::SessionKey& key,
                                                const GroupingRequest& request);

// Predicts the happiness of each group, or the rating that `rater` would give it. On an open
// roster, a stranger counts as a typical newcomer.
absl::StatusOr<std::vector<Belief>> PredictHappiness(SessionManager& sessions,
                                                     const store::SessionKey& key,
                                                     const std::vector<api::Ids>& groups,
                                                     const std::string& rater = "",
                                                     const StopSignal& stop = {});

}  // namespace partita::session
