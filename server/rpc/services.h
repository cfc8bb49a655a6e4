#pragma once

#include <memory>
#include <vector>

#include "server/rpc/gate.h"
#include "server/rpc/matching_handlers.h"

namespace grpc {
class Service;
}

namespace partita {

// The three gRPC services. Every method goes through `gate`.
std::vector<std::unique_ptr<grpc::Service>> MakeServices(Gate& gate, Matching& matching,
                                                         SolverDesk& solver, Keyring& keyring);

}  // namespace partita
