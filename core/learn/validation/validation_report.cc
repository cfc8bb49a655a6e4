#include "core/learn/validation/validation_report.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/learn/data/robust_group_stats.h"
#include "core/learn/estimate/posterior_simulator.h"
#include "core/learn/models/registry.h"
#include "core/learn/validation/validation_split.h"
#include "core/math/distributions.h"

namespace partita::learn {
namespace {

// A signal that explains less of the ratings' variance than this is called weak.
constexpr double kClearR2 = 0.1;

// How many plausible truths the expected gain is averaged over.
constexpr int kPlays = 12;

// The chance that predictions unrelated to the outcomes would correlate with them this well.
double ChanceOfCorrelation(const std::vector<double>& predictions,
                           const RobustGroupStats& outcomes) {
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
  if (spreads <= 0) return 1;
  const double freedom = std::min(static_cast<double>(predictions.size()), outcomes.count) - 2;
  if (freedom < 1) return 1;
  const double r = std::clamp(joint / std::sqrt(spreads), -1 + 1e-12, 1 - 1e-12);
  return StudentTail(r * std::sqrt(freedom / (1 - r * r)), freedom);
}

void ScoreOnHeldOut(const Record& record, const StopSignal& stop, ValidationReport& validation) {
  const ValidationSplit split(record);
  if (!split.usable()) return;
  const TrainingSet training = split.Training();
  const std::vector<double> predictions =
      split.PredictGroups(*ModelFor(record.settings).fit(training, record, stop));
  const RobustGroupStats outcomes = SummariseGroups(split.test(), predictions);
  const double spread = outcomes.SquaredError(
      std::vector<double>(predictions.size(), SummariseGroups(training).Mean()));
  const double r2 = spread > 0 ? 1 - outcomes.SquaredError(predictions) / spread : 0;
  validation.predictive_r2 = r2;
  validation.signal = ChanceOfCorrelation(predictions, outcomes) > NormalTail(kSignificant)
                          ? Signal::kNone
                      : r2 < kClearR2 ? Signal::kWeak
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

}  // namespace partita::learn
