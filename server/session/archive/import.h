// Builds a session from an export.
#pragma once

#include "server/api/archive_part.h"
#include "server/session/runtime/session_manager.h"

namespace partita::session {

// Gives the next part, or nothing at the end of the stream.
using ArchiveSource = std::function<absl::StatusOr<std::optional<api::ArchivePart>>()>;

// The parts go into a staged session, which has no name and which nobody can see. It gets its name
// in one commit at the end, so the session appears whole or not at all. Everything in the parts is
// checked, since they come from outside.
//
// `request` is read only after the last part, since its fingerprint covers them all.
absl::StatusOr<api::SessionCounts> ImportSession(SessionManager& sessions,
                                                 const store::SessionKey& key,
                                                 const ArchiveSource& next,
                                                 const api::RequestId& request);

}  // namespace partita::session
