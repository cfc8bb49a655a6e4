// gRPC's standard health service. It needs no key.
#pragma once

#include <mutex>
#include <vector>

#include "absl/base/thread_annotations.h"
#include "server/transport/call.h"

namespace partita::rpc {

// It answers for "" and for each of Partita's services with readiness, and for "liveness" with
// SERVING for as long as the process runs. It is thread-safe.
class HealthService {
 public:
  // Serves the call and returns true, if it is one of this service's. It does not block.
  bool Serve(const transport::CallPtr& call);

  void SetReady(bool ready);

  // Ends the watches, and any that come later.
  void Stop();

 private:
  struct Watch {
    transport::CallPtr call;
    std::string service;
  };

  void Answer(const transport::CallPtr& call, bool watch);

  std::mutex mutex_;
  bool ready_ ABSL_GUARDED_BY(mutex_) = true;
  bool stopped_ ABSL_GUARDED_BY(mutex_) = false;
  std::vector<Watch> watches_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace partita::rpc
