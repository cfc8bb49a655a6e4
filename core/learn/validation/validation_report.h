// How far a session's estimates deserve trust, judged on feedback that they had not seen.
#pragma once

#include <optional>

#include "core/learn/estimate/estimate.h"

namespace partita::learn {

// How much of the feedback the members in a group explain.
enum class Signal {
  kUnknown,  // Too little feedback to test.
  kNone,     // Predictions were no better than chance.
  kWeak,     // They were better, but explained under a tenth of the variance.
  kClear,
};

struct ValidationReport {
  Signal signal = Signal::kUnknown;
  // How much less squared error a fit on the earlier feedback makes on the latest fifth than that
  // earlier feedback's mean does, as a share.
  std::optional<double> predictive_r2;
  double random_value = 0;   // What random groups would score.
  double expected_gain = 0;  // Over them, by the best groups; 0 unless there is a signal.
};

// `estimate` is the fit of the whole record. Cost: one more fit.
ValidationReport Validate(const Record& record, const Estimate& estimate,
                          const StopSignal& stop = {});

}  // namespace partita::learn
