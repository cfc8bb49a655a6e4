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

  // What `estimate` predicts for each group of test().
  std::vector<double> PredictGroups(const Estimate& estimate) const;

 private:
  size_t FindSplit() const;

  const Record& record_;
  std::vector<int> order_;  // Positions in the record's log, by time.
  size_t split_;
  TrainingSet test_;
};

}  // namespace partita::learn
