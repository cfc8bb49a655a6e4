#pragma once

#include <condition_variable>
#include <memory>
#include <mutex>
#include <string>
#include <unordered_map>

#include "absl/base/thread_annotations.h"
#include "absl/status/statusor.h"

namespace partita::store {

// Lets only so many callers with the same name use the database at once. Thread-safe.
class KeyedSemaphore {
  struct Leave;

 public:
  // Lasts until it is destroyed.
  using Permit = std::unique_ptr<const std::string, Leave>;

  explicit KeyedSemaphore(int most) : most_(most) {}

  // Waits for a turn; Unavailable if none comes in ten seconds.
  absl::StatusOr<Permit> Enter(const std::string& name = "");

 private:
  struct Leave {
    void operator()(const std::string* name) const;
    KeyedSemaphore* semaphore;
  };

  struct Lane {
    int inside = 0;
    int waiting = 0;
    std::condition_variable freed;
  };

  const int most_;
  std::mutex mutex_;
  std::unordered_map<std::string, Lane> lanes_ ABSL_GUARDED_BY(mutex_);  // Only those in use.
};

}  // namespace partita::store
