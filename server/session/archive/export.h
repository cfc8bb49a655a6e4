// Streams a session out, for a backup or a move to another server.
#pragma once

#include "server/api/archive_part.h"
#include "server/session/runtime/session_manager.h"

namespace partita::session {

using ArchiveSink = std::function<absl::Status(const api::ArchivePart&)>;

// Sends the session as it is now, in parts that each fit a gRPC message. It holds no lock and no
// database transaction while `sink` runs, so a slow reader holds up nothing.
absl::Status ExportSession(SessionManager& sessions, const store::SessionKey& key,
                           const ArchiveSink& sink);

}  // namespace partita::session
