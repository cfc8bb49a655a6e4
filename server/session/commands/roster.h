// The writes that change who is in a session, and who must be kept apart.
#pragma once

#include "server/session/runtime/session_manager.h"

namespace partita::session {

// Puts members on the roster. Someone who left comes back with their past feedback.
absl::StatusOr<api::SessionCounts> AddMembers(SessionManager& sessions,
                                              const store::SessionKey& key, const api::Ids& ids,
                                              const api::RequestId& request);

// Replaces the attributes of members who are or were on the roster. An open one enrols strangers.
absl::StatusOr<api::SessionCounts> UpdateMembers(SessionManager& sessions,
                                                 const store::SessionKey& key,
                                                 const std::vector<api::MemberAttributes>& members,
                                                 const api::RequestId& request);

// Takes members off the roster. With `erase`, it also wipes their ids and drops their constraints.
absl::StatusOr<api::SessionCounts> RemoveMembers(SessionManager& sessions,
                                                 const store::SessionKey& key, const api::Ids& ids,
                                                 bool erase, const api::RequestId& request);

// Stores every pair within each list as a standing constraint or, unless `kept_apart`, drops it.
absl::StatusOr<api::SessionCounts> SetStandingPairs(SessionManager& sessions,
                                                    const store::SessionKey& key,
                                                    const std::vector<api::Ids>& lists,
                                                    bool kept_apart, const api::RequestId& request);

}  // namespace partita::session
