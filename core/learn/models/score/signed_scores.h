// Scores of which some are below zero, as they are when feedback is negative.
#pragma once

#include <algorithm>
#include <vector>

#include "core/learn/models/score/score_fit.h"
#include "core/problem/scores.h"

namespace partita::learn {

// A group's happiness is HappinessAt its mean score. Below zero that curve bends the other way, so
// sorting is no longer best, and the solver has to search.
class SignedScores final : public GroupEvaluator {
 public:
  explicit SignedScores(std::vector<double> scores) : scores_(std::move(scores)) {}

  int size() const override { return static_cast<int>(scores_.size()); }

  double Happiness(Members group) const override {
    double sum = 0;
    for (const int member : group) sum += scores_[member];
    return HappinessAt(sum / static_cast<double>(group.size()));
  }

  double Ceiling() const override {
    return HappinessAt(*std::max_element(scores_.begin(), scores_.end()));
  }
  double Cost(int group_size) const override { return 5.0 * group_size; }
  std::vector<int> SimilarityOrder() const override { return DescendingOrder(scores_); }

 private:
  std::vector<double> scores_;
};

}  // namespace partita::learn
