// Decides whether the server is ready, which means that a write would succeed.
#pragma once

#include <functional>
#include <mutex>

#include "absl/base/thread_annotations.h"
#include "absl/status/status.h"
#include "base/task_pool.h"
#include "server/store/store.h"

namespace partita::server {

// Makes a trial write twice a second. The server is unready from the moment that one fails or has
// gone unanswered for a few seconds, until one succeeds. It logs each change, and is thread-safe.
class Readiness {
 public:
  // `report` is told, twice a second, whether the server is ready and whether its database works.
  using Report = std::function<void(bool ready, bool store_works)>;

  Readiness(store::Store& store, Report report);

  // Makes the server unready for good.
  void Drain();

 private:
  void Probe();
  void Publish(const absl::Status& store_status);

  store::Store& store_;
  const Report report_;
  std::mutex mutex_;
  double probing_since_ ABSL_GUARDED_BY(mutex_) = 0;  // It is 0 between trials.
  bool store_works_ ABSL_GUARDED_BY(mutex_) = true;
  bool draining_ ABSL_GUARDED_BY(mutex_) = false;
  TaskPool threads_;  // It is last, so that its tasks end before the rest goes.
};

}  // namespace partita::server
