// Decides when one session is fitted.
//
// A small session is fitted when a call needs it. One with a small roster and a long history is
// fitted in the background, and calls get the latest fit with the newer ratings added online. So in
// both, a call sees all feedback. A large roster is fitted in the background too, and calls use the
// latest fit as it is.
#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <optional>

#include "absl/base/thread_annotations.h"
#include "absl/status/statusor.h"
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

// Whether a session is fitted when a call needs it.
bool IsSmall(const Snapshot& snapshot);
bool IsSmall(const SessionTransaction& transaction);

// It is thread-safe.
class FitScheduler : public std::enable_shared_from_this<FitScheduler> {
 public:
  // Copies the session's present snapshot, or gives nothing if the session has left memory.
  using Source = std::function<std::optional<Snapshot>()>;

  // Work that a caller sets up while holding the session's lock, and does after letting go. It
  // fails only if the signal stops it.
  template <typename Result>
  using Deferred = std::function<absl::StatusOr<Result>(const StopSignal&)>;

  FitScheduler(const FitContext& context, Source source)
      : context_(context), source_(std::move(source)) {}

  // The newest fit that has finished, or null if there is none yet.
  FitResultPtr Latest() const;

  // A fit of `now` or of a later snapshot. If the roster is large, it may be of an earlier one.
  Deferred<FitResultPtr> For(const Snapshot& now);

  // What a proposal for `members` draws from. It has seen all of `now`, unless the roster is large.
  // Until a large session's first fit is ready, it is a fit of those members' own ratings.
  Deferred<learn::EstimatePtr> ForProposals(const Snapshot& now, std::vector<int> members);

  // A fit of a small session as it will be after `transaction`. For any other, it is whatever can
  // be had at once. The scheduler keeps it only once it is passed to Committed.
  FitResultPtr After(const SessionTransaction& transaction);

  // Takes note of a committed change, and of the fit that was made for it, which may be null.
  void Committed(const Snapshot& now, const FitResultPtr& made);

 private:
  FitResultPtr Ready(const Snapshot& now);
  absl::StatusOr<FitResultPtr> FitNow(const Snapshot& now, const StopSignal& stop);
  FitResultPtr UpdateOnline(const Snapshot& now);
  learn::EstimatePtr FollowCheckpoints(const Snapshot& now);
  learn::EstimatePtr FitNear(const Snapshot& now, const std::vector<int>& members,
                             const StopSignal& stop);
  FitResultPtr RunFit(Snapshot snapshot, const StopSignal& stop) const;
  void Adopt(const FitResultPtr& fit);
  void RefitSoon(const Snapshot& now);
  void Refit();

  const FitContext& context_;
  const Source source_;

  // It is held through the work for a proposal, which is a fit only now and then.
  std::mutex proposing_ ABSL_ACQUIRED_BEFORE(mutex_);
  learn::CheckpointedEstimator estimator_ ABSL_GUARDED_BY(proposing_);
  Revision estimator_from_ ABSL_GUARDED_BY(proposing_);
  Revision estimator_at_ ABSL_GUARDED_BY(proposing_);
  learn::EstimatePtr followed_ ABSL_GUARDED_BY(proposing_);

  // It is held through a fit or an update that callers wait for, so that they share it.
  std::timed_mutex fitting_ ABSL_ACQUIRED_BEFORE(mutex_);
  std::optional<learn::OnlineEstimate> online_ ABSL_GUARDED_BY(fitting_);
  FitResultPtr updated_ ABSL_GUARDED_BY(fitting_);  // It has the estimate of `online_`.

  mutable std::mutex mutex_;
  FitResultPtr latest_ ABSL_GUARDED_BY(mutex_);
  bool refit_due_ ABSL_GUARDED_BY(mutex_) = false;
};

}  // namespace partita::session
