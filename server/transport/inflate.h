// Inflates a compressed request. gRPC 1.51 would do so itself, but with no limit on the result, so
// that a few megabytes from a stranger could fill the memory.
#pragma once

#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"

namespace partita::transport {

// Is asked before a message grows to this many bytes. An error ends the reading.
using CheckRoom = absl::FunctionRef<absl::Status(size_t bytes)>;

// Reads either of gRPC's encodings, gzip and deflate. Returns InvalidArgument if the bytes are
// malformed, and ResourceExhausted as soon as they prove to hold more than `most_bytes`.
absl::StatusOr<std::string> Inflate(absl::string_view compressed, size_t most_bytes,
                                    CheckRoom check_room);

}  // namespace partita::transport
