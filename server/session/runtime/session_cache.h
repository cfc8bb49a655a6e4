#pragma once

#include <memory>
#include <mutex>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "server/session/runtime/live_session.h"

namespace partita::session {

// The sessions that are in memory. There is never more than one LiveSession for a key, because one
// that is in use is never dropped. Thread-safe.
class SessionCache {
 public:
  explicit SessionCache(const SessionContext& context) : context_(context) {}

  // Says nothing of whether the session exists.
  std::shared_ptr<LiveSession> Get(const store::SessionKey& key);

  // Drops the session or, if it is in use, makes it check with the store next time.
  void Forget(const store::SessionKey& key);

  // Drops the sessions unused for `idle_seconds`, and then the least recently used while there are
  // more than `most`, or they take more than `most_bytes`. The last one used stays however large it
  // is. One that shows harm is never idle, since its alert lasts only while it is in memory.
  // Returns how many it dropped.
  size_t Evict(double idle_seconds, size_t most, size_t most_bytes);

  size_t size() const;

  // All the sessions, without counting as a use of them.
  std::vector<std::weak_ptr<LiveSession>> All() const;

 private:
  struct Entry {
    std::shared_ptr<LiveSession> session;
    double last_use = 0;
  };

  const SessionContext& context_;
  mutable std::mutex mutex_;
  absl::flat_hash_map<store::SessionKey, Entry> entries_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace partita::session
