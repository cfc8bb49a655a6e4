#pragma once

#include "absl/status/status.h"
#include "server/options.h"

namespace partita::server {

// Refuses options that would expose the server by accident, or that would only fail later:
// gRPC itself starts happily with missing or mismatched certificate files.
absl::Status CheckSafe(const ServerOptions& options);

}  // namespace partita::server
