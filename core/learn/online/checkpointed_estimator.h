// Gives EARN an estimate that has seen all of a growing record's feedback, without a refit for each
// proposal.
#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <utility>

#include "core/learn/online/online_estimate.h"

namespace partita::learn {

// The estimate depends on the current ratings and their order alone, and not on when it was asked
// for, so it is the same after a restart. It is not thread-safe.
//
// Method: refits at checkpoints, and applies online updates from the last one. A checkpoint falls
//         where the ratings have grown by the model's share, or a quarter of a half-life has
//         passed.
// Cost:   a few fitted ratings for each new one, on average.
class CheckpointedEstimator {
 public:
  // The record must have the settings and keys of the last call's, and may have more in its log.
  EstimatePtr Follow(const Record& record);

 private:
  // Walks along the current ratings, and notes where the checkpoints fall.
  struct Walk {
    void Step(const Record& record, int position);

    int end = 0;  // The position in the log after the last step.
    int ratings = 0;
    int64_t era = std::numeric_limits<int64_t>::min();  // Counts fractions of a half-life.
    std::pair<int, int> checkpoint;  // The `end` and `ratings` of the last checkpoint.
  };

  Walk walk_;
  std::optional<OnlineEstimate> at_checkpoint_;
  std::optional<OnlineEstimate> online_;
};

}  // namespace partita::learn
