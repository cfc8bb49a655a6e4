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

  const learn::Record& record() const { return snapshot_.record; }
  const Revision& revision() const { return snapshot_.revision; }
  const learn::EstimatePtr& estimate() const { return estimate_; }
  double seconds_to_fit() const { return seconds_to_fit_; }

  // ConvergencePolicy::OfRoster and ::SafeGrowth for this fit, each worked out only once.
  const learn::Convergence& convergence() const;
  double safe_growth() const;

  // About how many times the present feedback the roster needs to converge, if that can be told.
  const std::optional<double>& growth() const;

  // How well the model predicts held-out ratings. The first call costs one more fit.
  const learn::ValidationReport& validation(const StopSignal& stop) const;

  // Where `member` ranks among the roster, with 1 the highest. The first call sorts the roster.
  int RankOf(int member) const;

 private:
  Snapshot snapshot_;
  learn::EstimatePtr estimate_;
  double seconds_to_fit_ = 0;
  Lazy<learn::Convergence> convergence_;
  Lazy<learn::ValidationReport> validation_;
  Lazy<double> safe_growth_;
  Lazy<std::optional<double>> growth_;
  Lazy<std::vector<std::pair<double, int>>> ranking_;  // Negated scores and members, ascending.
};

using FitResultPtr = std::shared_ptr<const FitResult>;

}  // namespace partita::session
