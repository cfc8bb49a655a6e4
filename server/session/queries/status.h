// A session's status, in figures and in words.
#pragma once

#include "server/session/fitting/fit_scheduler.h"

namespace partita {

// What the session's row alone can say.
absl::StatusOr<SessionView> ViewOf(const SessionRow& row);

// What is needed of a session's image to describe it, so that no lock is held meanwhile.
struct Facts {
  SessionRow row;
  Stamp stamp;
  int64_t ratings_of_rounds = 0;
};

// The whole view. `analysis` may trail `facts`.
absl::StatusOr<SessionView> Describe(const Facts& facts, const Analysis& analysis,
                                     const Analyst::Checks& checks);

// How far learning has come, as a clause: "after 3 rounds and 12 ratings, confidence is ...".
std::string HowFar(const Facts& facts, const Analysis& analysis, const Progress& progress);

}  // namespace partita
