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
  // Whether that figure is too doubtful, or changes too much with time, to say how the next ratings
  // will be predicted.
  bool r2_is_unsteady = false;

  // Whether some raters are more lenient than others, and the model takes that for their worth.
  bool leniency_is_mixed_in = false;

  double random_value = 0;   // What random groups would score.
  double expected_gain = 0;  // Over them, by the best groups; 0 unless there is a signal.
  std::optional<Interval> gain_interval;

  // For EARN: the share of what perfect knowledge could gain that the best groups are expected to.
  std::optional<double> share_of_possible;

  std::optional<Interval> measured_gain;
};

// `estimate` is the fit of the whole record. Cost: one more fit.
ValidationReport Validate(const Record& record, const Estimate& estimate,
                          const StopSignal& stop = {});

}  // namespace partita::learn
