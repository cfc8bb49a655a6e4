// What was learned from one snapshot of a session.
#pragma once

#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "base/lazy.h"
#include "core/learn/validation/validation_report.h"
#include "server/session/state/session_state.h"

namespace partita::session {

// Holds a snapshot with its fit, and works out the figures that follow from them when they are
// first asked for. It never changes in any other way, so calls share it freely. It is thread-safe.
class FitResult {
 public:
  // Fits the snapshot, unless `earlier` (which may be null) differs from it only in the roster.
  FitResult(Snapshot snapshot, const FitResult* earlier, const StopSignal& stop);

  // Stands in for a fit of `snapshot`, with an estimate that is `base`'s after online updates.
  // Convergence and validation are then the base's.
  FitResult(Snapshot snapshot, std::shared_ptr<const FitResult> base, learn::EstimatePtr estimate)
      : snapshot_(std::move(snapshot)), base_(std::move(base)), estimate_(std::move(estimate)) {}

  // The fit that this one stands in for an update of, or null if it is a real one.
  const std::shared_ptr<const FitResult>& base() const { return base_; }

  const Snapshot& snapshot() const { return snapshot_; }
  const learn::Record& record() const { return snapshot_.record; }
  const Revision& revision() const { return snapshot_.revision; }
  const learn::EstimatePtr& estimate() const { return estimate_; }
  double seconds_to_fit() const { return seconds_to_fit_; }

  // ConvergencePolicy::OfRoster and ::SafeGrowth for this fit, each worked out only once.
  const learn::Convergence& convergence() const;
  double safe_growth() const;

  // About how many times the present feedback the roster needs to converge, if that can be told.
  const std::optional<double>& growth() const;

  // How well the model predicts held-out ratings. The first call costs one more fit, and gives
  // nothing if it is stopped.
  std::optional<learn::ValidationReport> validation(const StopSignal& stop) const;

  // The positions in the record's log of the ratings that are left out as wild, ascending.
  const std::vector<int>& wild() const;

  // Where `member` ranks among the roster, with 1 the highest. The first call sorts the roster.
  int RankOf(int member) const;

 private:
  Snapshot snapshot_;
  std::shared_ptr<const FitResult> base_;
  learn::EstimatePtr estimate_;
  double seconds_to_fit_ = 0;
  Lazy<learn::Convergence> convergence_;
  Lazy<learn::ValidationReport> validation_;
  Lazy<std::vector<int>> wild_;
  Lazy<double> safe_growth_;
  Lazy<std::optional<double>> growth_;
  Lazy<std::vector<std::pair<double, int>>> ranking_;  // Negated scores and members, ascending.
};

using FitResultPtr = std::shared_ptr<const FitResult>;

}  // namespace partita::session
