#pragma once

#include <grpcpp/support/status.h>

#include "absl/status/status.h"

namespace partita::transport {

// The one mapping of errors. Each carries a google.rpc.ErrorInfo whose reason is the status's own,
// or else its code's name.
grpc::Status ToGrpc(const absl::Status& status);

}  // namespace partita::transport
