// Decides when one session is fitted.
//
// A small session is fitted when a call needs it, so that the call sees all feedback. A large one
// is fitted in the background, and calls use the latest fit that has finished.
#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <optional>

#include "absl/base/thread_annotations.h"
#include "base/task_pool.h"
#include "core/learn/online/checkpointed_estimator.h"
#include "server/session/fitting/fit_result.h"
#include "server/session/state/session_transaction.h"

namespace partita::session {

// What the fits of all of a server's sessions share.
struct FitContext {
  TaskPool& task_pool;
  std::function<void(double seconds)> on_fit;  // Is told how long each fit took.
};

// Whether a session with a roster of this size is fitted when a call needs it.
bool IsSmall(size_t members);

// It is thread-safe, except where a method says otherwise.
class FitScheduler : public std::enable_shared_from_this<FitScheduler> {
 public:
  // Copies the session's present snapshot, or gives nothing if the session has left memory.
  using Source = std::function<std::optional<Snapshot>()>;

  FitScheduler(const FitContext& context, Source source)
      : context_(context), source_(std::move(source)) {}

  // The newest fit that has finished, or null if there is none yet.
  FitResultPtr Latest() const;

  // A fit of `now` or of a later snapshot. If the session is large, it may be of an earlier one.
  FitResultPtr For(const Snapshot& now);

  // The same, for a caller who holds the session's lock. Any fit runs when the result is called,
  // which the caller does after letting go.
  using Deferred = std::function<FitResultPtr()>;
  Deferred Defer(const Snapshot& now);

  // A fit of the session as it will be after `transaction`, or an earlier one if it is large. The
  // scheduler keeps it only once it is passed to Committed.
  FitResultPtr After(const SessionTransaction& transaction);

  // What proposals draw from. It has seen all of `now`, unless the session is large. Only the
  // thread that is planning the session's writes may call this.
  learn::EstimatePtr ForProposals(const Snapshot& now);

  // Takes note of a committed change, and of the fit that was made for it, which may be null.
  void Committed(const Snapshot& now, const FitResultPtr& made);

 private:
  FitResultPtr Ready(const Snapshot& now);
  FitResultPtr RunFit(Snapshot snapshot, const StopSignal& stop) const;
  void Adopt(const FitResultPtr& fit);
  void RefitSoon();
  void Refit();

  const FitContext& context_;
  const Source source_;

  // Only the planning thread touches these two.
  learn::CheckpointedEstimator estimator_;
  Revision estimator_from_;

  // Guards no data. It is held through a fit that callers wait for, so that they share that fit.
  std::mutex one_fit_at_a_time_ ABSL_ACQUIRED_BEFORE(mutex_);

  mutable std::mutex mutex_;
  FitResultPtr latest_ ABSL_GUARDED_BY(mutex_);
  bool refit_due_ ABSL_GUARDED_BY(mutex_) = false;
};

}  // namespace partita::session
