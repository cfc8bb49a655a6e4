#include "core/learn/validation/held_out_check.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "absl/container/flat_hash_map.h"
#include "core/learn/validation/regression.h"
#include "core/math/distributions.h"
#include "core/problem/match.h"

namespace partita::learn {
namespace {

// Two figures that each have this standard error differ by over 0.05 about one time in seven.
constexpr double kLargestSteadyError = 0.024;
constexpr int kPeriods = 6;
// Raters count as differing only if that explains this share of the errors' variance.
constexpr double kLeastShareOfLeniency = 0.05;
// Matches are scored on groups that hold at most about this many pairs in all, and then to within a
// few hundredths.
constexpr double kMostPairsScored = 40'000;
// Without pairwise weights, scoring takes many trial groups, which is too slow if they are large.
constexpr double kLargestGroupScored = 30;

}  // namespace

HeldOutCheck::HeldOutCheck(const ValidationSplit& split, const Estimate& estimate,
                           double earlier_mean)
    : test_(split.test()),
      periods_(split.PeriodsOfGroups(kPeriods)),
      estimate_(estimate),
      predictions_(split.Predict(estimate)),
      weights_(split.Weights(predictions_)),
      outcomes_(test_.groups()) {
  double error = 0;
  size_t n = 0;
  for (int g = 0; g < test_.groups(); ++g) {
    Outcome& outcome = outcomes_[g];
    for (const TrainingSet::Example& seen : test_.ExamplesOf(g)) {
      const double weight = weights_[n];
      const double predicted = predictions_[n++];
      if (weight == 0) continue;
      outcome.weight += weight;
      outcome.mean += (seen.happiness - outcome.mean) * weight / outcome.weight;
      outcome.predicted += (predicted - outcome.predicted) * weight / outcome.weight;
      outcome.error += weight * std::pow(seen.happiness - predicted, 2);
      outcome.spread += weight * std::pow(seen.happiness - earlier_mean, 2);
    }
    error += outcome.error;
    spread_ += outcome.spread;
  }
  if (spread_ > 0) error_share_ = error / spread_;
}

// One member's ratings err together, and so do those of one period if things change with time. The
// variance is worked out both ways, and the larger counts.
bool HeldOutCheck::R2IsUnsteady() const {
  if (spread_ == 0) return false;
  std::vector<double> by_member(test_.rows());
  std::vector<double> by_period(kPeriods);
  double variance = 0;
  for (int g = 0; g < test_.groups(); ++g) {
    const double influence = (outcomes_[g].error - error_share_ * outcomes_[g].spread) / spread_;
    by_period[periods_[g]] += influence;
    variance -= influence * influence * static_cast<double>(test_.RowsOf(g).size() - 1);
    for (const int row : test_.RowsOf(g)) by_member[row] += influence;
  }
  for (const double influence : by_member) variance += influence * influence;
  const double over_time =
      std::inner_product(by_period.begin(), by_period.end(), by_period.begin(), 0.0) * kPeriods /
      (kPeriods - 1);
  return std::max(variance, over_time) > kLargestSteadyError * kLargestSteadyError;
}

double HeldOutCheck::ChanceOfCorrelation() const {
  double total = 0;
  double count = 0;
  double mean = 0;
  double predicted = 0;
  for (const Outcome& outcome : outcomes_) total += outcome.weight;
  for (size_t n = 0; n < weights_.size(); ++n) count += weights_[n] / test_.examples()[n].weight;
  for (const Outcome& outcome : outcomes_) {
    mean += outcome.weight / total * outcome.mean;
    predicted += outcome.weight / total * outcome.predicted;
  }
  double joint = 0;
  double of_means = 0;
  double of_predictions = 0;
  for (const Outcome& outcome : outcomes_) {
    joint += outcome.weight * (outcome.mean - mean) * (outcome.predicted - predicted);
    of_means += outcome.weight * std::pow(outcome.mean - mean, 2);
    of_predictions += outcome.weight * std::pow(outcome.predicted - predicted, 2);
  }
  const double freedom = std::min<double>(test_.groups(), count) - 2;
  if (!(of_means * of_predictions > 0) || freedom < 1) return 1;
  const double r = std::clamp(joint / std::sqrt(of_means * of_predictions), -1 + 1e-12, 1 - 1e-12);
  return StudentTail(r * std::sqrt(freedom / (1 - r * r)), freedom);
}

bool HeldOutCheck::RatersDiffer() const {
  struct Errors {
    double count = 0;
    double sum = 0;
  };
  std::vector<Errors> given(test_.rows());
  std::vector<Errors> received(test_.rows());
  double squares = 0;
  double count = 0;
  size_t n = 0;
  for (int g = 0; g < test_.groups(); ++g) {
    for (const TrainingSet::Example& seen : test_.ExamplesOf(g)) {
      const double error = std::sqrt(weights_[n]) * (seen.happiness - predictions_[n]);
      ++n;
      if (seen.rater == TrainingSet::kUnsigned) continue;
      squares += error * error;
      ++count;
      for (const int row : test_.RowsOf(g)) {
        Errors& errors = (row == seen.rater ? given : received)[row];
        errors = {errors.count + 1, errors.sum + error};
      }
    }
  }
  Errors own_pairs{0, -squares};
  Errors mixed_pairs{1e-9, 0};
  for (int row = 0; row < test_.rows(); ++row) {
    own_pairs = {own_pairs.count + given[row].count * (given[row].count - 1),
                 own_pairs.sum + given[row].sum * given[row].sum};
    mixed_pairs = {mixed_pairs.count + given[row].count * received[row].count,
                   mixed_pairs.sum + given[row].sum * received[row].sum};
  }
  if (own_pairs.count == 0 || squares == 0) return false;
  const double correlation =
      (own_pairs.sum / own_pairs.count - std::max(0.0, mixed_pairs.sum / mixed_pairs.count)) /
      (squares / count);
  return correlation >
         std::max(kLeastShareOfLeniency, kSignificant / std::sqrt(own_pairs.count / 2));
}

Belief HeldOutCheck::SlopeOnPrediction() const {
  std::vector<RegressionPoint> points;
  for (const Outcome& outcome : outcomes_)
    points.push_back({outcome.mean, outcome.weight, outcome.predicted});
  return Regress(points);
}

// The groups are in order of a hash, so the first of them are a random sample.
Belief HeldOutCheck::SlopeOnMatch(const Estimate& forecaster) const {
  std::vector<int> members;
  absl::flat_hash_map<int, int> position;
  Partition groups;
  for (double pairs = 0; std::ssize(groups) < test_.groups() && pairs < kMostPairsScored;) {
    Group group = test_.MembersOf(static_cast<int>(groups.size()));
    for (int& member : group) {
      if (position.emplace(member, members.size()).second) members.push_back(member);
      member = position[member];
    }
    pairs += std::pow(group.size(), 2);
    groups.push_back(std::move(group));
  }
  const EvaluatorPtr evaluator = forecaster.Expected(members);
  if (evaluator->pairwise() == nullptr && test_.mean_group_size() > kLargestGroupScored)
    return {0, kInfinity};
  MatchScorer scorer(*evaluator);
  std::vector<RegressionPoint> points;
  for (size_t g = 0; g < groups.size(); ++g) {
    const double match = scorer.Of(groups[g]) / static_cast<double>(groups[g].size());
    points.push_back({outcomes_[g].mean,
                      outcomes_[g].weight,
                      match,
                      {outcomes_[g].predicted - match, static_cast<double>(groups[g].size())}});
  }
  return Regress(points);
}

}  // namespace partita::learn
