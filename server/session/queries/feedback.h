// Lets an operator see what the estimates rest on: the ratings, and the groups that a member was
// in.
#pragma once

#include <string>
#include <vector>

#include "server/api/page.h"
#include "server/api/session.h"
#include "server/session/runtime/session_manager.h"

namespace partita::session {

struct FeedbackFilter {
  int64_t round_id = 0;  // With 0, or an empty member, any will do.
  std::string member;
  bool wild_only = false;
};

// Lists the ratings that stand, in order of arrival. Cost: a pass over them all, and maybe a fit.
absl::StatusOr<api::Page<api::StoredFeedback>> ListFeedback(SessionManager& sessions,
                                                            const store::SessionKey& key,
                                                            const FeedbackFilter& filter,
                                                            const api::PageRequest& page,
                                                            const StopSignal& stop = {});

struct MemberDetails {
  api::MemberView member;
  std::vector<api::RecentGroup> recent_groups;  // The latest first.
};

// Returns NotFound for an id that is not on the roster. The cost is as above.
absl::StatusOr<MemberDetails> GetMember(SessionManager& sessions, const store::SessionKey& key,
                                        const std::string& id, const StopSignal& stop = {});

}  // namespace partita::session
