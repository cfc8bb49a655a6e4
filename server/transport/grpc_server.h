// gRPC's asynchronous server, reduced to connections in and calls out.
#pragma once

#include <functional>
#include <memory>

#include "absl/time/time.h"
#include "server/transport/call.h"
#include "server/transport/certificates.h"

namespace partita::transport {

struct GrpcOptions {
  int largest_message = 0;  // In bytes.

  // A client is asked to connect anew after about this long, so that it finds new replicas. Its
  // calls that are under way go on for as long as they like. Zero means never.
  absl::Duration connection_age;

  // Without certificates, the server speaks plain text. They must outlive it.
  const Certificates* certificates = nullptr;
};

// Every method is served through gRPC's generic service. A generated service would read and parse
// a request before anything could look at the caller's key. It is thread-safe.
class GrpcServer {
 public:
  // `on_call` must not block, and must see to it that the call is finished.
  GrpcServer(const GrpcOptions& options, std::function<void(CallPtr)> on_call);

  // Waits until nothing holds a call any more.
  ~GrpcServer();

  // Takes over a connected socket.
  void Adopt(int descriptor);

  // Closes every connection. Clients see UNAVAILABLE for their calls, which they can retry. gRPC's
  // own shutdown would give CANCELLED to the calls that cross its GOAWAY on the wire.
  void Disconnect();

 private:
  class Implementation;
  std::unique_ptr<Implementation> implementation_;
};

// Sends gRPC's own log lines to `log`, rather than to standard error.
void RedirectGrpcLog(void (*log)(const char* message));

}  // namespace partita::transport
