// The rules of who is in a session, and of its settings. Each of these either changes the
// transaction and succeeds, or fails and leaves it as it was.
#pragma once

#include <vector>

#include "absl/status/status.h"
#include "server/session/state/session_transaction.h"

namespace partita::session {

// Whether a session with a roster and standing constraints of these sizes can have these settings.
absl::Status CheckSettings(const learn::Settings& settings, size_t roster, size_t pairs);

absl::Status ChangeSettings(const learn::Settings& settings, SessionTransaction& transaction);
absl::Status AddMembers(const api::Ids& ids, SessionTransaction& transaction);
absl::Status RemoveMembers(const api::Ids& ids, bool erase, SessionTransaction& transaction);

// Stores, or drops, every pair within each list.
absl::Status SetStandingPairs(const std::vector<api::Ids>& lists, bool kept_apart,
                              SessionTransaction& transaction);

}  // namespace partita::session
