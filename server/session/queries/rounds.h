// Reads rounds. They are not held in memory, so these go to the store.
#pragma once

#include "server/api/page.h"
#include "server/session/runtime/session_manager.h"

namespace partita::session {

absl::StatusOr<api::Round> GetRound(SessionManager& sessions, const store::SessionKey& key,
                                    int64_t id);

// Lists the rounds that have not expired, oldest first.
absl::StatusOr<api::Page<api::Round>> ListRounds(SessionManager& sessions,
                                                 const store::SessionKey& key,
                                                 const api::PageRequest& page);

// Reads one round of a session that has used `members` numbers. NotFound says whether the round has
// expired or never was.
absl::StatusOr<api::NumberedRound> ReadRound(store::CommandReader& reader, int64_t id,
                                             size_t members);

// The round with its members' ids.
api::Round NameRound(const api::NumberedRound& round, const Namer& name);

}  // namespace partita::session
