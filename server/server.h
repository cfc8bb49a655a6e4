// Puts the server's parts together, and looks after them until it is told to stop.
#pragma once

#include <functional>

#include "absl/status/status.h"
#include "server/options.h"

namespace partita::server {

// Opens the database and the ports, and serves until `wait_for_stop` returns. Then it drains.
absl::Status Serve(const ServerOptions& options, const std::function<void()>& wait_for_stop);

}  // namespace partita::server
