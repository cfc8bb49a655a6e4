// Keeps an estimate up with feedback between refits, at a cost that does not grow with the history.
#pragma once

#include <cstdint>
#include <limits>
#include <span>

#include "core/learn/estimate/estimate.h"

namespace partita::learn {

// A fit, together with the ratings that came later, each taken in by Estimate::After. It also
// measures how far those ratings have carried it from the fit. It is cheap to copy.
class OnlineEstimate {
 public:
  // Beyond this much drift, nothing about a refit can be told from the online updates. The tests of
  // ConvergencePolicy check that within it they agree with refits.
  static constexpr double kMostDrift = 0.04;

  // `fit` is of the ratings at `positions` of the record's log.
  OnlineEstimate(EstimatePtr fit, const Record& record, std::span<const int> positions);

  // Takes in the ratings at `positions`. Cost: proportional to the sizes of their groups.
  void Add(const Record& record, std::span<const int> positions);

  // It is null once ratings have been added, if the model can only be refitted.
  const EstimatePtr& estimate() const { return estimate_; }

  // How much has changed since the fit, as a share: the largest of how much the ratings have grown,
  // how many half-lives have passed, and how much more the new ratings missed than noise explains.
  double Drift() const;

  // Whether the drift could still be within kMostDrift after this many more ratings.
  bool StaysCloseAfter(int ratings) const;

 private:
  EstimatePtr fit_;
  EstimatePtr estimate_;
  int64_t newest_ = std::numeric_limits<int64_t>::min();  // The time of the fit's newest rating.
  int fitted_ = 0;
  double unfaded_ = 0;  // The fitted ratings, each counted by how fresh it was.
  double fading_ = 0;   // The half-lives that have passed since `newest_`.
  int added_ = 0;
  double surprise_ = 0;  // The added ratings' squared standard errors, less 1 each.
};

}  // namespace partita::learn
