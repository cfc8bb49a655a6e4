// The write that records ratings.
#pragma once

#include "server/session/runtime/session_manager.h"

namespace partita::session {

// Stores all the items, or none of them. An error names the item and its field.
//
// Cost: proportional to the sizes of the rated groups, and one read of each round that they name.
//       The write waits for a fit only if the session is small and close to converging.
void SubmitFeedback(SessionManager& sessions, const store::SessionKey& key,
                    std::vector<api::Feedback> items, const api::RequestId& request,
                    std::function<void(absl::StatusOr<api::SessionCounts>)> done);

// The same, and waits.
inline absl::StatusOr<api::SessionCounts> SubmitFeedback(SessionManager& sessions,
                                                         const store::SessionKey& key,
                                                         const std::vector<api::Feedback>& items,
                                                         const api::RequestId& request) {
  return Await<absl::StatusOr<api::SessionCounts>>(
      [&](auto done) { SubmitFeedback(sessions, key, items, request, std::move(done)); });
}

}  // namespace partita::session
