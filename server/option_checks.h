#pragma once

#include "absl/status/status.h"
#include "server/options.h"

namespace partita::server {

// Refuses options that would expose the server by accident, or that would only fail later.
absl::Status CheckSafe(const ServerOptions& options);

}  // namespace partita::server
