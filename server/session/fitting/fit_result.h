#pragma once

#include <memory>
#include <mutex>
#include <optional>
#include <utility>
#include <vector>

#include "core/learn/validation/validation_report.h"
#include "server/session/state/session_state.h"

namespace partita::session {

// A value that is worked out when first asked for. Thread-safe.
template <typename T>
class Lazy {
 public:
  template <typename Make>
  const T& Get(Make make) const {
    const std::lock_guard lock(mutex_);
    if (!value_) value_ = make();
    return *value_;
  }

 private:
  mutable std::mutex mutex_;
  mutable std::optional<T> value_;
};

// What was learned from one snapshot of a session. Thread-safe.
class FitResult {
 public:
  // Fits the snapshot, unless `earlier` (which may be null) differs from it only in the roster.
  FitResult(Snapshot snapshot, const FitResult* earlier, const StopSignal& stop);

  const learn::Record& record() const { return snapshot_.record; }
  const Revision& revision() const { return snapshot_.revision; }
  const learn::EstimatePtr& estimate() const { return estimate_; }
  double seconds_to_fit() const { return seconds_to_fit_; }

  // For the whole roster.
  const learn::Convergence& convergence() const;
  const std::optional<double>& growth() const;
  const learn::ValidationReport& validation(const StopSignal& stop) const;

  // By what factor the feedback can surely grow without converging; 0 if that cannot be told.
  double SureGrowth() const;

  // Where `member` ranks among the roster; 1 is highest.
  int RankOf(int member) const;

 private:
  Snapshot snapshot_;
  learn::EstimatePtr estimate_;
  double seconds_to_fit_ = 0;
  Lazy<learn::Convergence> convergence_;
  Lazy<learn::ValidationReport> validation_;
  Lazy<double> sure_growth_;
  Lazy<std::optional<double>> growth_;
  Lazy<std::vector<std::pair<double, int>>> ranking_;  // Negated scores and members, ascending.
};

using FitResultPtr = std::shared_ptr<const FitResult>;

// Whether a roster has converged, where its size and the number of ratings settle that by
// themselves: there is nothing to decide in a single group, and too little to go on with fewer
// ratings than members.
std::optional<bool> ConvergedByCounting(const learn::Settings& settings, int64_t members,
                                        int64_t ratings);

}  // namespace partita::session
