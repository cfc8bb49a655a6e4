// Translates the parts of an archive between their Protobuf messages and the server's own structs.
#pragma once

#include "partita/v1/archive.pb.h"
#include "server/api/archive_part.h"

namespace partita::rpc {

v1::ArchivePart ToProto(const api::ArchivePart& part);

// FailedPrecondition for an archive of a newer format.
absl::StatusOr<api::ArchivePart> FromProto(const v1::ArchivePart& message);

}  // namespace partita::rpc
