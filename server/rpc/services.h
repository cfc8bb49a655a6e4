#pragma once

#include <memory>
#include <vector>

#include "server/rpc/admission_controller.h"
#include "server/rpc/handlers/matching.h"

namespace grpc {
class Service;
}

namespace partita {

// The three gRPC services. Every method goes through `gate`.
std::vector<std::unique_ptr<grpc::Service>> MakeServices(Gate& gate, Matching& matching,
                                                         SolverDesk& solver, Keyring& keyring);

}  // namespace partita
