// Lets a session with a half-life go on for ever, by dropping the ratings that no longer count.
#pragma once

#include <vector>

#include "absl/status/status.h"
#include "server/session/state/session_transaction.h"

namespace partita::session {

// Returns ResourceExhausted, and changes nothing, unless the session can take these ratings, which
// have `seats` members in all. Only at its limit does it shed any: up to a quarter of that many,
// the oldest first, and none younger than ten half-lives.
//
// Cost: shedding reads all the ratings, and the session is then loaded anew.
absl::Status MakeRoom(const std::vector<learn::Rating>& ratings, size_t seats, size_t most_ratings,
                      SessionTransaction& transaction);

}  // namespace partita::session
