// Predictions are tested on ratings that the model has not seen: it is fitted to the earliest four
// fifths of a record, and predicts the latest fifth. Splitting by time, and not at random, means
// that drift and newcomers count against a model here as they will in use.
#pragma once

#include <vector>

#include "core/learn/estimate/estimate.h"

namespace partita::learn {

class ValidationSplit {
 public:
  // The record must outlive the split. Cost: sorting its ratings.
  explicit ValidationSplit(const Record& record);

  // Whether both parts are large enough for a test to mean anything.
  bool usable() const;

  // The earlier ratings. They are gathered anew by each call.
  TrainingSet Training() const;

  // The later ratings.
  const TrainingSet& test() const { return test_; }

  // Cuts the later ratings into this many runs by time, and gives the run of each group of test().
  std::vector<int> PeriodsOfGroups(int periods) const;

  // What `estimate` predicts for each example of test(), given its rater.
  std::vector<double> Predict(const Estimate& estimate) const;

  // The mean of some value over the examples of each group of test(), by these weights.
  std::vector<double> MeansByGroup(const std::vector<double>& values,
                                   const std::vector<double>& weights) const;

  // The weight of each example of test(), less any doubt that these predictions cast on it.
  std::vector<double> Weights(const std::vector<double>& predictions) const;

 private:
  size_t FindSplit() const;

  const Record& record_;
  std::vector<int> order_;  // Positions in the record's log, by time.
  size_t split_;
  TrainingSet test_;
};

}  // namespace partita::learn
