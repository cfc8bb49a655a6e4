// The one way in to every method of the API.
#pragma once

#include <atomic>
#include <mutex>
#include <string>
#include <vector>

#include "absl/base/thread_annotations.h"
#include "absl/container/node_hash_map.h"
#include "absl/time/time.h"
#include "base/thread_pool.h"
#include "server/auth/key_manager.h"
#include "server/rpc/pipeline/rpc.h"

namespace partita::rpc {

// Takes each call through these steps, any of which may refuse it:
//
//   1. The key is checked, before a byte of the request is read.
//   2. The request is read, its items are counted, and memory is reserved for it.
//   3. It is parsed, and its tenant is checked against the key and the quotas.
//   4. The method's handler runs.
//
// No thread waits for a caller in these steps. It is thread-safe once the methods have been added.
class CallPipeline {
 public:
  CallPipeline(auth::KeyManager& keys, admission::Quotas& quotas, admission::MemoryBudget& memory,
               telemetry::Metrics& metrics, int most_tasks)
      : keys_(keys), quotas_(quotas), memory_(memory), metrics_(metrics), most_tasks_(most_tasks) {}

  // Adds the method whose request has this type. Every method has a type of its own.
  void Add(const google::protobuf::Message& request_prototype, Access access,
           std::function<void(const RpcPtr&)> handler);

  // Serves a call. It does not block.
  void Serve(transport::CallPtr call);

  // Brings the server to a moment at which no call is under way, or waits for `patience`. It goes
  // on serving new calls until those from before have ended. Then it holds new ones back, until
  // Stop. Watches are not waited for.
  void Drain(absl::Duration patience);

  // Refuses the calls that were held back, and all later ones.
  void Stop();

 private:
  enum class Phase { kServing, kHoldingBack, kStopped };

  void Admit(const RpcPtr& rpc, const absl::StatusOr<auth::Caller>& caller);
  void OnRequest(const RpcPtr& rpc, const auth::Caller& caller);
  absl::Status CheckRequest(Rpc& rpc, const auth::Caller& caller);
  bool BeginOrHoldBack(const RpcPtr& rpc);
  void RunOnWorker(const RpcPtr& rpc, std::function<void()> work);
  void RefuseHeldBack();

  auth::KeyManager& keys_;
  admission::Quotas& quotas_;
  admission::MemoryBudget& memory_;
  telemetry::Metrics& metrics_;
  const size_t most_tasks_;
  absl::node_hash_map<std::string, Method> methods_;  // By path.

  std::mutex mutex_;
  Phase phase_ ABSL_GUARDED_BY(mutex_) = Phase::kServing;
  // Each call that is under way holds a copy, until its reply has been sent.
  std::shared_ptr<const void> under_way_ ABSL_GUARDED_BY(mutex_) = std::make_shared<int>();
  std::vector<RpcPtr> held_back_ ABSL_GUARDED_BY(mutex_);

  ThreadPool workers_;  // It is last, so that its tasks end before the rest goes.
};

// The status of a call that a stopping server will not serve.
absl::Status ServerStopping();

}  // namespace partita::rpc
