// A session's status, in figures and in words.
#pragma once

#include "server/session/fitting/fit_scheduler.h"

namespace partita::session {

// What the session's row alone can say.
absl::StatusOr<api::SessionView> ViewOf(const store::SessionRow& row);

// What is needed of a session's state to describe it, so that no lock is held meanwhile.
struct SessionTotals {
  store::SessionRow row;
  Revision revision;
  int64_t ratings_of_rounds = 0;
};

// The whole view. `fit` may trail `totals`.
absl::StatusOr<api::SessionView> Describe(const SessionTotals& totals, const FitResult& fit,
                                          const FitScheduler::Checks& checks);

// How far learning has come, as a clause: "after 3 rounds and 12 ratings, confidence is ...".
std::string HowFar(const SessionTotals& totals, const FitResult& fit,
                   const learn::Convergence& convergence);

}  // namespace partita::session
