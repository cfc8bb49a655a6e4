#pragma once

#include <functional>
#include <memory>
#include <mutex>

#include "base/task_pool.h"
#include "core/learn/online/online_estimate.h"
#include "core/learn/validation/validation_report.h"
#include "server/session/fitting/fit_result.h"
#include "server/session/state/session_transaction.h"

namespace partita {

// What the analysts of a server share.
struct Workshop {
  Background& background;
  std::function<void(double seconds)> on_fit;
};

// Decides when one session is fitted. A small session is fitted when a call needs it, so that the
// call sees all feedback. A large one is fitted in the background, and calls use the latest fit.
// Thread-safe.
class Analyst : public std::enable_shared_from_this<Analyst> {
 public:
  // Copies the session's present snapshot, or gives nothing if it has left memory.
  using Source = std::function<std::optional<Snapshot>()>;

  struct Checks {
    Outlook outlook;
    bool try_low_rank = false;
  };

  Analyst(const Workshop& workshop, Source source)
      : workshop_(workshop), source_(std::move(source)) {}

  // An analysis of `now` or later, or of an earlier snapshot if the session is large.
  AnalysisPtr For(const Snapshot& now);

  // The same, for a caller who must first let go of `now`: any fit runs when the result is called.
  using Promise = std::function<AnalysisPtr()>;
  Promise Later(const Snapshot& now);

  // The next three are for the one thread that is planning the session's writes.

  // What proposals draw from. It has seen all of `now`, unless the session is large.
  EstimatePtr ForProposals(const Snapshot& now);

  // Whether the session will have converged once `draft` is applied. If that takes an analysis, it
  // is put in `made`, to be adopted when the draft is committed.
  bool ConvergedAfter(const Draft& draft, AnalysisPtr& made);

  // An analysis of the session as it will be after `draft`, or an earlier one if it is large.
  AnalysisPtr After(const Draft& draft);

  // Takes note of a committed change. `made` may be null.
  void Committed(const Snapshot& now, const AnalysisPtr& made);

  // The held-out checks of `analysis`. Where they are slow, they run in
  // the background, and the latest ones are returned meanwhile.
  Checks Check(const AnalysisPtr& analysis);

 private:
  AnalysisPtr Latest() const;
  AnalysisPtr Ready(const Snapshot& now);
  bool StaysAsItWas(const Draft& draft, const AnalysisPtr& latest);
  AnalysisPtr Analyse(Snapshot snapshot, const StopSignal& stop) const;
  void Adopt(const AnalysisPtr& analysis);
  void RefitSoon();
  void Refit();
  Checks RunChecks(const Analysis& analysis, const StopSignal& stop);
  void CheckSoon(const AnalysisPtr& analysis);

  const Workshop& workshop_;
  Source source_;
  std::mutex fitting_;   // Held through a fit that callers wait for, so that they share it.
  std::mutex checking_;  // Likewise.

  // The planning thread's own.
  Tracker tracker_;
  int64_t tracked_basis_ = 0;
  std::optional<RunningEstimate> running_;  // From the fit of `ran_from_`, up to `ran_to_` ratings.
  Stamp ran_from_;
  int ran_to_ = 0;

  mutable std::mutex mutex_;  // Guards the rest.
  AnalysisPtr latest_;
  bool refit_due_ = false;
  bool checks_due_ = false;
  Checks checks_;
  Stamp checked_;
  Stamp compared_;  // When the models were last compared.
};

}  // namespace partita
