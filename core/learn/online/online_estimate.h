// Keeping up with feedback at a cost that does not grow with the history.
#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <vector>

#include "core/learn/estimate/estimate.h"

namespace partita::learn {

// The positions in the record's log from `first` to its end.
std::vector<int> PositionsFrom(int first, const Record& record);

// A fit, with the ratings that came later taken in one at a time. Cheap to copy.
class OnlineEstimate {
 public:
  // `fit` is of the ratings at `positions` of the record's log.
  OnlineEstimate(EstimatePtr fit, const Record& record, std::span<const int> positions);

  void Add(const Record& record, std::span<const int> positions);

  // Null once ratings have been added, if the model can only be refitted.
  const EstimatePtr& estimate() const { return estimate_; }

  // What a refit would say of the roster, if the fit is long and what has been added to it is too
  // little, too recent and too ordinary to bring that into doubt.
  std::optional<bool> Converged(const Record& record) const;

  // Whether Converged could still have an answer after this many more ratings.
  bool CanJudgeAfter(int ratings) const;

 private:
  EstimatePtr fit_;
  EstimatePtr estimate_;
  int64_t newest_ = std::numeric_limits<int64_t>::min();
  int fitted_ = 0;
  double unfaded_ = 0;  // The fitted ratings, each counted by how fresh it was.
  double fading_ = 0;   // Half-lives since then.
  int added_ = 0;
  double surprise_ = 0;  // The added ratings' squared standard errors, less 1 each.
};

// An estimate that has seen all of a growing record's feedback. It depends on the current ratings
// and their order alone, not on when it was asked for, so it is the same after a restart.
//
// Method: refits at checkpoints, where the ratings have grown by a set share or a quarter of a
//         half-life has passed, and runs on from the last one.
// Cost:   a few fitted ratings for each new one, on average.
class CheckpointedEstimator {
 public:
  // The record must have the settings and keys of the last call's, and may have more in its log.
  EstimatePtr Follow(const Record& record);

 private:
  // A walk along the current ratings.
  struct Walk {
    void Step(const Record& record, int position);

    int end = 0;  // In the log.
    int ratings = 0;
    int64_t era = std::numeric_limits<int64_t>::min();
    std::pair<int, int> checkpoint;  // The last: its `end` and `ratings`.
  };

  Walk walk_;
  std::optional<OnlineEstimate> at_checkpoint_;
  std::optional<OnlineEstimate> online_;
};

}  // namespace partita::learn
