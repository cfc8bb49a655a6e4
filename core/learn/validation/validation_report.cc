#include "core/learn/validation/validation_report.h"

#include <algorithm>
#include <cmath>

#include "core/learn/data/robust_group_stats.h"
#include "core/learn/estimate/posterior_simulator.h"
#include "core/learn/models/registry.h"
#include "core/learn/validation/held_out_check.h"
#include "core/learn/validation/measured_gain.h"

namespace partita::learn {
namespace {

// A signal that explains less of the ratings' variance than this is called weak.
constexpr double kClearR2 = 0.1;
// The gain is averaged over this many plausible truths. The best grouping is sought for a few.
constexpr int kPlays = 24;
constexpr int kPlaysWithBest = 3;
// Where a gain comes from how good each member is, a model's draws are believed to about this much.
constexpr Belief kShareOfLevelsThatIsReal = {1, 0.3};

// Nothing is promised until the gain is nine times as likely to be positive as not.
constexpr double kErrorsToPromise = 1.28;

// The gain is what the estimate's draws show, times the share of that which is `real`.
void Forecast(const Record& record, const Estimate& estimate, const Belief& real,
              ValidationReport& report) {
  PosteriorSimulator simulator(estimate, record.roster, record.settings);
  Moments gain;
  double reached = 0;
  double possible = 0;
  for (int i = 0; i < kPlays; ++i) {
    const PosteriorSimulator::Outcome outcome = simulator.Play();
    report.random_value += outcome.random / kPlays;
    gain.Add(outcome.served - outcome.random);
    if (i >= kPlaysWithBest || record.settings.strategy != StrategyKind::kEarn) continue;
    reached += outcome.served - outcome.random;
    possible += std::max(simulator.BestForLastDraw(), outcome.served) - outcome.random;
  }
  const double stddev =
      std::hypot(gain.stddev() * std::hypot(real.mean, real.stddev), gain.mean() * real.stddev);
  Interval& interval =
      report.gain_interval.emplace(Interval::Around({gain.mean() * real.mean, stddev}));
  // A forecast is promised only as far as it stands out from its own error (James and Stein, 1961).
  const double least = kErrorsToPromise * stddev;
  interval.value =
      std::abs(interval.value) > least ? interval.value - least * least / interval.value : 0;
  if (report.signal < Signal::kWeak)
    interval = {0, std::min(interval.low, 0.0), std::max(interval.high, 0.0)};
  report.expected_gain = std::max(0.0, interval.value);
  if (possible > 0) report.share_of_possible = std::clamp(reached / possible, 0.0, 1.0);
}

}  // namespace

ValidationReport Validate(const Record& record, const Estimate& estimate, const StopSignal& stop) {
  ValidationReport report;
  if (record.ratings.current() == 0) return report;
  const bool by_match = JudgesMeanHappiness(record.settings.objective);
  Belief real = by_match ? estimate.Forecaster().ShareOfGainThatIsReal() : kShareOfLevelsThatIsReal;
  if (const ValidationSplit split(record); split.usable()) {
    const TrainingSet training = split.Training();
    const EstimatePtr earlier = ModelFor(record.settings).fit(training, record, stop);
    if (stop.Stopped()) return report;
    const HeldOutCheck test(split, *earlier, SummariseGroups(training).Mean());
    report.predictive_r2 = test.R2();
    report.r2_is_unsteady = test.R2IsUnsteady();
    report.leniency_is_mixed_in = test.RatersDiffer() && !earlier->Leniency(0);
    report.signal = test.ChanceOfCorrelation() > NormalTail(kSignificant) ? Signal::kNone
                    : test.R2() < kClearR2                                ? Signal::kWeak
                                                                          : Signal::kClear;
    const Estimate& forecaster = earlier->Forecaster();
    real = by_match ? Combine(forecaster.ShareOfGainThatIsReal(), test.SlopeOnMatch(forecaster))
                    : Combine(real, test.SlopeOnPrediction());
  }
  Forecast(record, estimate.Forecaster(), real, report);
  report.measured_gain = MeasureGain(record);
  return report;
}

}  // namespace partita::learn
