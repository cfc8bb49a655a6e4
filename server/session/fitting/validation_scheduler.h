// Decides when one session's model is tested on held-out feedback.
//
// The tests cost several fits. Where that is quick a call waits for them. Otherwise they run in the
// background, and calls get the latest results meanwhile.
#pragma once

#include <memory>
#include <mutex>
#include <optional>

#include "absl/base/thread_annotations.h"
#include "base/task_pool.h"
#include "server/session/fitting/fit_result.h"

namespace partita::session {

struct Validation {
  learn::ValidationReport report;
  std::optional<learn::ModelKind>
      suggested_model;  // Is set if another model predicts clearly better.
  int64_t wild_count = 0;
  Revision revision;  // What the results are of.
};

// It is thread-safe.
class ValidationScheduler : public std::enable_shared_from_this<ValidationScheduler> {
 public:
  explicit ValidationScheduler(TaskPool& task_pool) : task_pool_(task_pool) {}

  // The results for `fit`, or for an earlier fit of the same model if they are slow to get.
  Validation For(const FitResultPtr& fit, const StopSignal& stop);

  // The same, for a write, which others queue behind. It waits only for a very short history.
  Validation WithoutWaiting(const FitResultPtr& fit);

 private:
  Validation LatestAndRunSoon(const FitResultPtr& fit);
  Validation Run(const FitResult& fit, const StopSignal& stop);

  TaskPool& task_pool_;

  // Guards no data. It is held through a run, so that callers who arrive meanwhile share it.
  std::timed_mutex one_run_at_a_time_ ABSL_ACQUIRED_BEFORE(mutex_);

  std::mutex mutex_;
  Validation latest_ ABSL_GUARDED_BY(mutex_);
  Revision compared_ ABSL_GUARDED_BY(mutex_);  // What `latest_.suggested_model` is of.
  bool run_due_ ABSL_GUARDED_BY(mutex_) = false;
};

}  // namespace partita::session
