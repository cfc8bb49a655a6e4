#pragma once

#include <functional>
#include <memory>
#include <mutex>

#include "base/task_pool.h"
#include "core/learn/online/online_estimate.h"
#include "core/learn/validation/validation_report.h"
#include "server/session/fitting/fit_result.h"
#include "server/session/state/session_transaction.h"

namespace partita::session {

// What the schedulers of a server share.
struct FitContext {
  TaskPool& task_pool;
  std::function<void(double seconds)> on_fit;
};

// Decides when one session is fitted. A small session is fitted when a call needs it, so that the
// call sees all feedback. A large one is fitted in the background, and calls use the latest fit.
// Thread-safe.
class FitScheduler : public std::enable_shared_from_this<FitScheduler> {
 public:
  // Copies the session's present snapshot, or gives nothing if it has left memory.
  using Source = std::function<std::optional<Snapshot>()>;

  struct Checks {
    learn::ValidationReport validation;
    std::optional<learn::ModelKind> suggested_model;
  };

  FitScheduler(const FitContext& fit_context, Source source)
      : fit_context_(fit_context), source_(std::move(source)) {}

  // An fit of `now` or later, or of an earlier snapshot if the session is large.
  FitResultPtr For(const Snapshot& now);

  // The same, for a caller who must first let go of `now`: any fit runs when the result is called.
  using Promise = std::function<FitResultPtr()>;
  Promise Later(const Snapshot& now);

  // The next three are for the one thread that is planning the session's writes.

  // What proposals draw from. It has seen all of `now`, unless the session is large.
  learn::EstimatePtr ForProposals(const Snapshot& now);

  // Whether the session will have converged once `transaction` is applied. If that takes an fit, it
  // is put in `made`, to be adopted when the transaction is committed.
  bool ConvergedAfter(const SessionTransaction& transaction, FitResultPtr& made);

  // An fit of the session as it will be after `transaction`, or an earlier one if it is large.
  FitResultPtr After(const SessionTransaction& transaction);

  // Takes note of a committed change. `made` may be null.
  void Committed(const Snapshot& now, const FitResultPtr& made);

  // The held-out checks of `fit`. Where they are slow, they run in
  // the background, and the latest ones are returned meanwhile.
  Checks Check(const FitResultPtr& fit);

 private:
  FitResultPtr Latest() const;
  FitResultPtr Ready(const Snapshot& now);
  bool StaysAsItWas(const SessionTransaction& transaction, const FitResultPtr& latest);
  FitResultPtr RunFit(Snapshot snapshot, const StopSignal& stop) const;
  void Adopt(const FitResultPtr& fit);
  void RefitSoon();
  void Refit();
  Checks RunChecks(const FitResult& fit, const StopSignal& stop);
  void CheckSoon(const FitResultPtr& fit);

  const FitContext& fit_context_;
  Source source_;
  std::mutex fitting_;   // Held through a fit that callers wait for, so that they share it.
  std::mutex checking_;  // Likewise.

  // The planning thread's own.
  learn::CheckpointedEstimator estimator_;
  int64_t tracked_basis_ = 0;
  std::optional<learn::OnlineEstimate>
      online_;  // From the fit of `ran_from_`, up to `ran_to_` ratings.
  Revision ran_from_;
  int ran_to_ = 0;

  mutable std::mutex mutex_;  // Guards the rest.
  FitResultPtr latest_;
  bool refit_due_ = false;
  bool checks_due_ = false;
  Checks checks_;
  Revision checked_;
  Revision compared_;  // When the models were last compared.
};

}  // namespace partita::session
