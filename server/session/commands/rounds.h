// The writes that open a round and cancel one.
#pragma once

#include "server/session/runtime/session_manager.h"

namespace partita::session {

// Opens a round with the groups that the session's strategy proposes for each pool.
absl::StatusOr<api::Round> ProposeRound(SessionManager& sessions, const store::SessionKey& key,
                                        const api::PoolSpec& pool_spec, const StopSignal& stop,
                                        const api::RequestId& request);

// Closes a round to feedback. What it has already received stays.
absl::StatusOr<api::Round> CancelRound(SessionManager& sessions, const store::SessionKey& key,
                                       int64_t id, const api::RequestId& request);

}  // namespace partita::session
