#pragma once

#include <grpcpp/server_context.h>

#include <atomic>
#include <string>

#include "absl/functional/function_ref.h"
#include "server/admission/solver_executor.h"
#include "server/auth/key_manager.h"

namespace partita::rpc {

// The one check in front of every RPC: who is calling, whether they may, and whether there is room.
// It also counts the call and maps its error. Thread-safe.
class AdmissionController {
 public:
  enum class Access {
    kTenant,  // The key of the tenant that the request names.
    kWatch,   // The same, for a stream that lasts. It ends if the key is revoked.
    kUpload,  // The same, for a stream whose first message names the tenant.
    kAnyKey,
    kAdmin,
  };

  struct Entry {
    grpc::ServerContext& context;
    const char* method;
    Access access;
    // Called once the key has been checked, if the access depends on it.
    absl::FunctionRef<const std::string&()> tenant;
  };

  AdmissionController(auth::KeyManager& keys, admission::Quotas& quotas,
                      telemetry::Metrics& metrics)
      : keys_(keys), quotas_(quotas), metrics_(metrics) {}

  using Handler = absl::FunctionRef<absl::Status(const admission::Call&)>;
  grpc::Status Serve(const Entry& entry, Handler handler);

  // Ends the watches, which would otherwise hold up a stop for ever.
  void EndWatches() { ending_ = true; }

 private:
  absl::StatusOr<std::string> Authorize(const Entry& entry);
  absl::Status Admit(const Entry& entry, Handler handler);

  auth::KeyManager& keys_;
  admission::Quotas& quotas_;
  telemetry::Metrics& metrics_;
  std::atomic<bool> ending_ = false;
};

}  // namespace partita::rpc
