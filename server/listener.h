#pragma once

#include <memory>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "server/options.h"

namespace grpc {
class Service;
}

namespace partita::server {

// The gRPC ports, with health and reflection.
//
// Health answers for "" and for each service with readiness, and for "liveness" with SERVING for as
// long as the process runs.
class Listener {
 public:
  Listener();
  ~Listener();

  // The services must outlive this.
  absl::Status Start(const ServerOptions& options,
                     const std::vector<std::unique_ptr<grpc::Service>>& services);

  // With the port filled in, if 0 was asked for.
  const std::string& address() const { return address_; }

  void SetReady(bool ready);

  // Refuses new calls, and cancels those still under way after `grace`.
  void Stop(absl::Duration grace);

 private:
  struct Servers;
  std::unique_ptr<Servers> servers_;
  std::string address_;
};

}  // namespace partita::server
