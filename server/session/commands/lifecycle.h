// The writes that create a session, change its settings and delete it.
#pragma once

#include "server/session/runtime/session_manager.h"

namespace partita::session {

// Returns an error unless a session with this many members and standing pairs can have `settings`.
absl::Status CheckSettings(const learn::Settings& settings, size_t roster, size_t pairs);

// Returns AlreadyExists if the tenant has a session of that name.
absl::StatusOr<api::SessionView> CreateSession(SessionManager& sessions,
                                               const store::SessionKey& key,
                                               const api::Ids& members,
                                               const learn::Settings& settings,
                                               const api::RequestId& request);

// `edit` is given the present settings, and returns the new ones. All feedback is kept.
absl::StatusOr<api::SessionView> UpdateSession(
    SessionManager& sessions, const store::SessionKey& key,
    const std::function<absl::StatusOr<learn::Settings>(const learn::Settings&)>& edit,
    const api::RequestId& request);

// The receipt outlives the session, so that a late retry cannot delete a new one of the same name.
absl::Status DeleteSession(SessionManager& sessions, const store::SessionKey& key,
                           const api::RequestId& request);

}  // namespace partita::session
