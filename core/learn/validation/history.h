// How a session got to where it is, worked out afresh from its record.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "core/learn/estimate/estimate.h"

namespace partita::learn {

// What was known after the earliest `feedback_count` ratings.
struct CurvePoint {
  int64_t feedback_count = 0;
  double score_stddev = 0;  // The mean over the roster.
  double confidence = 0;
};

// The ratings of rounds `first_round` to `last_round`.
struct RoundSpan {
  int64_t first_round = 0;
  int64_t last_round = 0;
  int64_t feedback_count = 0;
  double happiness = 0;                   // Their weighted mean.
  double random_happiness = 0;            // Predicted, had the same people been grouped at random.
  double happiness_stddev = 0;            // The standard error of `happiness`.
  int64_t time = 0;                       // When the last of the groups met.
  std::optional<Interval> measured_gain;  // Over all rounds up to the last of these.
};

struct History {
  std::vector<CurvePoint> curve;  // At most 12 points, evenly spaced on a log scale.
  std::vector<RoundSpan> spans;   // At most 60.
};

// `estimate` is the fit of the whole record. Cost: a few fits.
History ComputeHistory(const Record& record, const Estimate& estimate, const StopSignal& stop);

}  // namespace partita::learn
