// A session's status: how far learning has come, and how far to trust it.
#pragma once

#include "core/learn/validation/history.h"
#include "server/api/page.h"
#include "server/session/runtime/session_manager.h"

namespace partita::session {

// Reports on one session. It may wait for a fit, and for that fit's validation.
absl::StatusOr<api::SessionView> GetSession(SessionManager& sessions, const store::SessionKey& key,
                                            const StopSignal& stop = {});

// Lists a tenant's sessions from their stored rows alone, and so without estimates.
absl::StatusOr<api::Page<api::SessionView>> ListSessions(SessionManager& sessions,
                                                         const std::string& tenant,
                                                         const api::PageRequest& page);

// Works out how the session got to where it is. Cost: a dozen fits of growing size.
absl::StatusOr<learn::History> GetHistory(SessionManager& sessions, const store::SessionKey& key,
                                          const StopSignal& stop);

// What is copied out of a session's state to describe it, so that no lock is held meanwhile.
struct SessionTotals {
  static SessionTotals Of(const SessionState& state) {
    return {state.row(), state.snapshot().revision, state.ratings_of_rounds()};
  }

  store::SessionRow row;
  Revision revision;
  int64_t ratings_of_rounds = 0;
};

// Puts the whole status together. `fit` may trail `totals`.
absl::StatusOr<api::SessionView> Describe(const SessionTotals& totals, const FitResult& fit,
                                          const Validation& validation);

// Says how far learning has come, as a clause: "after 3 rounds and 12 ratings, confidence is ...".
std::string HowFar(const SessionTotals& totals, const FitResult& fit,
                   const learn::Convergence& convergence);

}  // namespace partita::session
