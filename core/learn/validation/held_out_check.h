// How well an estimate predicts ratings that it has not seen.
#pragma once

#include <vector>

#include "core/learn/validation/validation_split.h"

namespace partita::learn {

class HeldOutCheck {
 public:
  // `estimate` is of the split's earlier ratings, and `earlier_mean` is their mean. The split must
  // be usable, and both must outlive the test. Cost: one prediction for each later rating.
  HeldOutCheck(const ValidationSplit& split, const Estimate& estimate, double earlier_mean);

  // How much less squared error the predictions make than the earlier mean does, as a share.
  double R2() const { return 1 - error_share_; }

  // Whether a test on other ratings could well give an R2 that differs by more than 0.05.
  bool R2IsUnsteady() const;

  // The chance that predictions unrelated to the ratings would correlate with them this well.
  double ChanceOfCorrelation() const;

  // Whether the ratings of one rater err together, more than those of one member's groups do.
  bool RatersDiffer() const;

  // How far the ratings rise with the predictions, and with the part of them that comes from how
  // well members match. Both are 1 for an estimate that delivers what it promises.
  Belief SlopeOnPrediction() const;
  Belief SlopeOnMatch(const Estimate& forecaster) const;

 private:
  // The ratings of one group, taken together.
  struct Outcome {
    double weight = 0;
    double mean = 0;
    double predicted = 0;
    double error =
        0;  // These two are sums of squares: about the predictions, and the earlier mean.
    double spread = 0;
  };

  const TrainingSet& test_;
  std::vector<int> periods_;  // By group.
  const Estimate& estimate_;
  std::vector<double> predictions_;  // These two are by example.
  std::vector<double> weights_;
  std::vector<Outcome> outcomes_;  // By group.
  double spread_ = 0;
  double error_share_ = 1;
};

}  // namespace partita::learn
