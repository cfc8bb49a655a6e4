#include "core/learn/validation/validation_report.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/learn/data/robust_group_stats.h"
#include "core/learn/estimate/posterior_simulator.h"
#include "core/learn/models/low_rank/low_rank_model.h"
#include "core/learn/models/score/score_model.h"
#include "core/learn/strategies/strategy.h"

namespace partita::learn {
namespace {

constexpr int kFewestTestGroups = 4;
constexpr double kSignificant = 3;  // Standard errors: chance gets there once in 700 tries.
constexpr double kClearR2 = 0.1;
constexpr double kClearlyLessError = 0.02;
constexpr int kPlays = 12;
constexpr int kFewestRatingsEachForTastes = 4;
constexpr int kMostRatingsForTastes = 500'000;

// The latest fifth of a record's ratings, and the rest.
class ValidationSplit {
 public:
  explicit ValidationSplit(const Record& record)
      : record_(record),
        order_(record.InOrderOfTime()),
        split_(FindSplit()),
        test_(record, std::span(order_).subspan(split_)),
        member_of_(test_.rows()) {
    for (int member = 0; member < std::ssize(record.keys); ++member) {
      if (const int row = test_.index()[member]; row != RowIndex::kUnseen) member_of_[row] = member;
    }
  }

  bool fair() const { return split_ > 0 && test_.groups() >= kFewestTestGroups; }
  const TrainingSet& test() const { return test_; }

  TrainingSet Training() const { return {record_, std::span(order_).first(split_)}; }

  // What `model` predicts for each test group, having seen only the training.
  std::vector<double> Predict(Model model, const TrainingSet& training,
                              const StopSignal& stop) const {
    const EstimatePtr estimate = model(training, record_, stop);
    std::vector<double> predictions;
    for (int g = 0; g < test_.groups(); ++g) {
      Group group;
      for (const int row : test_.RowsOf(g)) group.push_back(member_of_[row]);
      predictions.push_back(estimate->Happiness(group).mean);
    }
    return predictions;
  }

 private:
  // Ratings of one meeting stay on one side.
  size_t FindSplit() const {
    size_t split = order_.size() * 4 / 5;
    for (; split > 0; --split) {
      const Rating& before = record_.ratings[order_[split - 1]];
      const Rating& after = record_.ratings[order_[split]];
      if (before.time != after.time || before.members != after.members) break;
    }
    return split;
  }

  const Record& record_;
  std::vector<int> order_;
  size_t split_;
  TrainingSet test_;
  std::vector<int> member_of_;  // By row of the questions.
};

// How many standard errors the weighted correlation of answers and outcomes lies above zero.
double Significance(const std::vector<double>& predictions, const RobustGroupStats& outcomes) {
  const RobustGroupStats predicted{outcomes.weights, predictions};
  const double mean_prediction = predicted.Mean();
  const double mean_outcome = outcomes.Mean();
  double joint = 0;
  for (size_t g = 0; g < predictions.size(); ++g) {
    joint += outcomes.weights[g] * (predictions[g] - mean_prediction) *
             (outcomes.means[g] - mean_outcome);
  }
  const double spreads = predicted.SquaredSpread() *
                         RobustGroupStats{outcomes.weights, outcomes.means}.SquaredSpread();
  if (spreads <= 0) return 0;
  const double freedom = std::min(static_cast<double>(predictions.size()), outcomes.count) - 2;
  if (freedom < 1) return 0;
  const double r = std::clamp(joint / std::sqrt(spreads), -1 + 1e-12, 1 - 1e-12);
  return NormalScoreOfT(r * std::sqrt(freedom / (1 - r * r)), freedom);
}

void ScoreOnHeldOut(const Record& record, const StopSignal& stop, ValidationReport& validation) {
  const ValidationSplit split(record);
  if (!split.fair()) return;
  const TrainingSet training = split.Training();
  const std::vector<double> predictions =
      split.Predict(Strategy::For(record.settings).ModelFor(record.settings), training, stop);
  const RobustGroupStats outcomes = SummariseGroups(split.test(), predictions);
  const double spread = outcomes.SquaredError(
      std::vector<double>(predictions.size(), SummariseGroups(training).Mean()));
  const double r2 = spread > 0 ? 1 - outcomes.SquaredError(predictions) / spread : 0;
  validation.predictive_r2 = r2;
  validation.signal = Significance(predictions, outcomes) < kSignificant ? Signal::kNone
                      : r2 < kClearR2                                    ? Signal::kWeak
                                                                         : Signal::kClear;
}

}  // namespace

ValidationReport Validate(const Record& record, const Estimate& estimate, const StopSignal& stop) {
  ValidationReport validation;
  if (record.ratings.current() == 0) return validation;
  ScoreOnHeldOut(record, stop, validation);
  PosteriorSimulator simulator(estimate, record.roster, record.settings);
  double gain = 0;
  for (int i = 0; i < kPlays; ++i) {
    const PosteriorSimulator::Outcome outcome = simulator.Play();
    validation.random_value += outcome.random / kPlays;
    gain += (outcome.served - outcome.random) / kPlays;
  }
  if (validation.signal >= Signal::kWeak) validation.expected_gain = std::max(0.0, gain);
  return validation;
}

bool LowRankWouldDoBetter(const Record& record, const StopSignal& stop) {
  const int ratings = record.ratings.current();
  if (record.settings.model != ModelKind::kScores || ratings > kMostRatingsForTastes ||
      ratings < kFewestRatingsEachForTastes * std::ssize(record.roster)) {
    return false;
  }
  const ValidationSplit split(record);
  if (!split.fair()) return false;
  const TrainingSet training = split.Training();
  const std::vector<double> by_scores = split.Predict(FitScoreModel, training, stop);
  const std::vector<double> by_tastes = split.Predict(FitLowRankModel, training, stop);
  const RobustGroupStats outcomes = SummariseGroups(split.test(), by_scores);
  Moments lead;
  for (size_t g = 0; g < by_scores.size(); ++g) {
    lead.Add(outcomes.weights[g] * (std::pow(outcomes.means[g] - by_scores[g], 2) -
                                    std::pow(outcomes.means[g] - by_tastes[g], 2)));
  }
  return lead.ZScore() > kSignificant &&
         outcomes.SquaredError(by_tastes) <
             (1 - kClearlyLessError) * outcomes.SquaredError(by_scores);
}

}  // namespace partita::learn
