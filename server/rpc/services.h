#pragma once

#include <memory>
#include <vector>

#include "server/rpc/admission_controller.h"
#include "server/rpc/handlers/matching.h"

namespace grpc {
class Service;
}

namespace partita::rpc {

// The three gRPC services. Every method goes through `admission`.
std::vector<std::unique_ptr<grpc::Service>> MakeServices(AdmissionController& admission,
                                                         Matching& matching,
                                                         admission::SolverExecutor& solver,
                                                         auth::KeyManager& keys);

}  // namespace partita::rpc
