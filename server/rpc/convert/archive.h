#pragma once

#include "partita/v1/archive.pb.h"
#include "server/session/archive/archive.h"

namespace partita::rpc {

v1::ArchivePart ToProto(const session::ArchivePart& part);

// FailedPrecondition for an archive of a newer format.
absl::StatusOr<session::ArchivePart> FromProto(const v1::ArchivePart& message);

}  // namespace partita::rpc
