// Lists a session's members and its standing constraints.
#pragma once

#include "server/api/page.h"
#include "server/session/runtime/session_manager.h"

namespace partita::session {

// Lists the roster in order of joining, with each member's estimate. It may wait for a fit.
absl::StatusOr<api::Page<api::MemberView>> ListMembers(SessionManager& sessions,
                                                       const store::SessionKey& key,
                                                       const api::PageRequest& page,
                                                       const StopSignal& stop = {});

// The same for any members, whom `select` picks by number.
absl::StatusOr<std::vector<api::MemberView>> ViewMembers(
    SessionManager& sessions, const store::SessionKey& key,
    absl::FunctionRef<absl::StatusOr<std::vector<int>>(const SessionState&)> select,
    const StopSignal& stop);

// Lists the pairs who must be kept apart.
absl::StatusOr<api::Page<api::Ids>> ListStandingPairs(SessionManager& sessions,
                                                      const store::SessionKey& key,
                                                      const api::PageRequest& page);

}  // namespace partita::session
