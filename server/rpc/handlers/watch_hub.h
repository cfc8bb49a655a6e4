// Serves every WatchSession call, without a thread for any of them.
#pragma once

#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "absl/base/thread_annotations.h"
#include "absl/container/flat_hash_map.h"
#include "base/task_pool.h"
#include "server/auth/key_manager.h"
#include "server/rpc/pipeline/rpc.h"
#include "server/session/runtime/session_manager.h"

namespace partita::rpc {

// Method: five times a second, asks the store when each watched session last changed, which also
//         shows other replicas' writes. A session that has changed is described once, at a low
//         priority, and that message goes to all its watchers.
// Cost:   one query for each hundred sessions that are watched, while nothing changes.
//
// It is thread-safe.
class WatchHub {
 public:
  WatchHub(session::SessionManager& sessions, auth::KeyManager& keys);

  // Sends the session now, and takes the call over. It may wait for a fit.
  void Add(const store::SessionKey& key, const RpcPtr& rpc);

  // Ends the watches, and any that come later.
  void Stop();

 private:
  struct Watcher {
    RpcPtr rpc;
    int64_t uid;
    int64_t update_time;  // These two are of the last message that was sent.
    uint64_t hash;
  };

  // One watched session.
  struct Topic {
    std::vector<Watcher> watchers;
    int64_t uid = 0;
    int64_t update_time = 0;  // It is 0 while the description can change without a write.
    double next_refresh = 0;  // It is infinite while a refresh is under way.
  };

  void EndUnwanted();
  void RefreshChanged();
  void Refresh(const store::SessionKey& key);

  session::SessionManager& sessions_;
  auth::KeyManager& keys_;
  std::mutex mutex_;
  absl::flat_hash_map<store::SessionKey, Topic> topics_ ABSL_GUARDED_BY(mutex_);
  bool stopped_ ABSL_GUARDED_BY(mutex_) = false;
  // These are last, so that their tasks end before the rest goes.
  TaskPool refreshes_;
  TaskPool clock_;
};

}  // namespace partita::rpc
