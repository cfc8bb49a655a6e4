#include "core/learn/models/score/score_fit.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <utility>

#include "core/learn/data/robust_group_stats.h"

namespace partita::learn {
namespace {

// A fit ends when a step moves the scores by less than this many standard deviations a member, and
// both variances by less than this share. Neither is then visible in an interval.
constexpr double kSettledScores = 0.02;
constexpr double kSettledVariances = 0.005;
// A fit that has not settled after this many steps is used as it stands.
constexpr int kMostSteps = 60;
// A step that raises the loss is halved up to this often, to under a thousandth of its length.
constexpr int kMostHalvings = 12;
// Early fits are poor at the extremes, so wild values are judged again only after this many steps.
constexpr int kStepsBeforeRejudging = 2;

// One imagined member lies this share of the scale from the mean. Without them a little noisy
// feedback could conclude that everyone is alike, and so that any order is right.
constexpr double kImaginedDeviation = 0.3;

// With fewer spare ratings than this, the noise leans on the overall spread of the ratings.
constexpr double kSpareRatingsToTrustNoise = 4;

// The share of the squared residual that may be left of a step, and of the test of the curve.
constexpr double kStepTolerance = 1e-4;
constexpr double kTestTolerance = 1e-6;
// A member has changed if their latest ratings miss by this many standard errors, which chance does
// for one member in 500 million. Each rating counts as a miss of at most kLargestError, and the
// latest are those that a quarter of the half-life leaves unfaded.
constexpr double kErrorsThatShowChange = 6;
constexpr double kLargestError = 5;
constexpr double kFasterFading = 4;

constexpr double kLeastNoise = 1e-5;  // As a share of a typical happiness.

// Lengthens steps that keep going the same way; weak data otherwise moves a variance slowly.
class StepAccelerator {
 public:
  double Towards(double now, double wanted) {
    const double step = std::log(wanted / now);
    const bool crawling = step * last_ > 0 && std::abs(step) > 0.5 * std::abs(last_);
    length_ = crawling ? std::min(kGrowth * length_, kLongest) : 1;
    last_ = step;
    return now * std::exp(std::abs(step) > 1 ? step : std::clamp(length_ * step, -1.0, 1.0));
  }

  double last() const { return std::abs(last_); }

 private:
  // These two affect only how soon the fit settles, and not where.
  static constexpr double kGrowth = 1.7;
  static constexpr double kLongest = 30;

  double length_ = 1;
  double last_ = 0;
};

class Fitter {
 public:
  explicit Fitter(const TrainingSet& data)
      : data_(data), stats_(SummariseGroups(data)), system_(ScoreSystem::Create(data)) {
    const double level = stats_.Mean();
    const double variance = stats_.SquaredSpread() / stats_.TotalWeight();
    const double typical = std::sqrt(level * level + variance);
    fit_.scale = typical > 1e-60 ? std::sqrt(typical) : 1;
    const double unit = std::pow(fit_.scale, 4) * stats_.TotalWeight() / stats_.count;
    least_noise_ = kLeastNoise * kLeastNoise * unit;
    // Before any fit, half of the ratings' variance is put down to noise.
    vague_noise_ = 0.5 * stats_.SquaredSpread() / stats_.count + 1e-4 * unit;
    fit_.noise_variance = vague_noise_;
    fit_.prior_variance = std::pow(kImaginedDeviation * fit_.scale, 2);
    fit_.scores.assign(data.rows(), std::copysign(std::sqrt(std::abs(level)), level));
    MoveTo(fit_.scores);
  }

  ScoreFit Run(const StopSignal& stop) {
    for (int step = 0; step < kMostSteps && !stop.Stopped(); ++step) {
      const double moved = StepScores();
      if (step >= kStepsBeforeRejudging) stats_ = SummariseGroups(data_, predictions_);
      StepVariances();
      if (step >= kStepsBeforeRejudging && moved < kSettledScores &&
          std::max(noise_.last(), prior_.last()) < kSettledVariances)
        break;
    }
    StepScores();
    fit_.covariance = system_->Invert();
    TestCurvature();
    WidenForChanges();
    return std::move(fit_);
  }

 private:
  void MoveTo(std::vector<double> scores) {
    fit_.scores = std::move(scores);
    fit_.prior_mean = std::accumulate(fit_.scores.begin(), fit_.scores.end(), 0.0) / data_.rows();
    predictions_.resize(data_.groups());
    for (int g = 0; g < data_.groups(); ++g) {
      const Members rows = data_.RowsOf(g);
      double sum = 0;
      for (const int row : rows) sum += fit_.scores[row];
      predictions_[g] = HappinessAt(sum / static_cast<double>(rows.size()));
    }
  }

  double SquaredDeviation() const {
    double sum = 0;
    for (const double score : fit_.scores) sum += std::pow(score - fit_.prior_mean, 2);
    return sum;
  }

  double Loss() const {
    return stats_.SquaredError(predictions_) / fit_.noise_variance +
           SquaredDeviation() / fit_.prior_variance;
  }

  // Sets the system at the present scores, and returns the direction of steepest descent.
  std::vector<double> Linearise() {
    std::vector<double> descent(data_.rows());
    for (int row = 0; row < data_.rows(); ++row) {
      descent[row] = (fit_.prior_mean - fit_.scores[row]) / fit_.prior_variance;
    }
    std::vector<double> precisions(data_.groups());
    for (int g = 0; g < data_.groups(); ++g) {
      const Members rows = data_.RowsOf(g);
      const double mean = std::sqrt(std::abs(predictions_[g]));
      const double slope = SlopeAt(mean, fit_.scale) / static_cast<double>(rows.size());
      const double weight = stats_.weights[g] / fit_.noise_variance;
      precisions[g] = weight * slope * slope;
      const double pull = weight * slope * (stats_.means[g] - predictions_[g]);
      for (const int row : rows) descent[row] += pull;
    }
    system_->Set(std::move(precisions), 1 / fit_.prior_variance);
    return descent;
  }

  // Returns how far the scores moved, in standard deviations a member.
  double StepScores() {
    const std::vector<double> descent = Linearise();
    const std::vector<double> step = system_->Solve(descent, kStepTolerance);
    const std::vector<double> start = fit_.scores;
    const double before = Loss();
    const double full = std::inner_product(step.begin(), step.end(), descent.begin(), 0.0);
    for (int halvings = 0; halvings < kMostHalvings; ++halvings) {
      const double length = std::ldexp(1, -halvings);
      std::vector<double> scores = start;
      for (size_t row = 0; row < scores.size(); ++row) scores[row] += length * step[row];
      MoveTo(std::move(scores));
      if (Loss() <= before) return length * std::sqrt(std::abs(full) / data_.rows());
    }
    MoveTo(start);
    return 0;
  }

  void StepVariances() {
    const double determined = std::max(1.0, system_->Determined());
    const auto noise_from = [&](double error, double spare) {
      const double lean = std::max(0.0, 1 - spare / kSpareRatingsToTrustNoise);
      return (error + lean * vague_noise_) / (spare + lean);
    };
    const double error = stats_.SquaredError(predictions_);
    const double spare = std::max(0.0, stats_.count - stats_.repeat_raters - determined);
    const double noise = std::max(noise_from(error - stats_.meeting_scatter, spare),
                                  noise_from(error, std::max(0.0, stats_.count - determined)));
    const double prior =
        (SquaredDeviation() + std::pow(kImaginedDeviation * fit_.scale, 2)) / determined;
    fit_.noise_variance = noise_.Towards(fit_.noise_variance, std::max(noise, least_noise_));
    fit_.prior_variance = prior_.Towards(fit_.prior_variance, prior);
    fit_.degrees_of_freedom = spare;
  }

  // Leaves what a constant and a steady change over the rounds cannot explain of the groups' terms.
  // Groups are sorted more as a session learns, so a general rise would otherwise pass for a curve.
  void RemoveTrend(std::vector<double>& terms) const {
    std::vector<double> ages(data_.groups());
    for (int g = 0; g < data_.groups(); ++g) {
      for (const TrainingSet::Example& seen : data_.ExamplesOf(g)) ages[g] += seen.age;
      ages[g] /= static_cast<double>(data_.ExamplesOf(g).size());
    }
    const double mean_age = RobustGroupStats{stats_.weights, ages}.Mean();
    const double mean_term = RobustGroupStats{stats_.weights, terms}.Mean();
    double products = 0;
    double squares = 0;
    for (int g = 0; g < data_.groups(); ++g) {
      products += stats_.weights[g] * (ages[g] - mean_age) * (terms[g] - mean_term);
      squares += stats_.weights[g] * std::pow(ages[g] - mean_age, 2);
    }
    const double slope = squares > 0 ? products / squares : 0;
    for (int g = 0; g < data_.groups(); ++g) terms[g] -= mean_term + slope * (ages[g] - mean_age);
  }

  // A score test (Rao, 1948) of one more term, in the square of a group's distance from the middle.
  // Whatever the scores could absorb of the term does not count as information. The score is that
  // of the evidence, which charges for steeper slopes, so fitted noise cannot pass for a curve.
  void TestCurvature() {
    const auto mean_of = [&](int g) {
      return std::copysign(std::sqrt(std::abs(predictions_[g])), predictions_[g]);
    };
    std::vector<double> terms(data_.groups());
    for (int g = 0; g < data_.groups(); ++g) terms[g] = mean_of(g);
    const double middle = RobustGroupStats{stats_.weights, terms}.Mean();
    for (double& term : terms) term = std::pow(term - middle, 2);
    RemoveTrend(terms);
    double score = 0;
    double information = 0;
    std::vector<double> overlap(data_.rows());
    for (int g = 0; g < data_.groups(); ++g) {
      const Members rows = data_.RowsOf(g);
      const auto size = static_cast<double>(rows.size());
      const double precision = stats_.weights[g] / fit_.noise_variance;
      const double slope = SlopeAt(mean_of(g), fit_.scale) / size;
      const double term = terms[g];
      double variance = 0;  // Of the sum of the scores.
      for (const int& i : rows) {
        for (const int j : fit_.covariance.full() ? rows : Members(&i, 1))
          variance += fit_.covariance.At(i, j);
        overlap[i] += precision * term * slope;
      }
      const double leverage = std::min(1.0, precision * slope * slope * variance);
      score += precision * term * (stats_.means[g] - predictions_[g]) -
               leverage * 2 * (mean_of(g) - middle) / (slope * size);
      information += precision * term * term;
    }
    const std::vector<double> absorbed = system_->Solve(overlap, kTestTolerance);
    information -= std::inner_product(overlap.begin(), overlap.end(), absorbed.begin(), 0.0);
    if (information <= 0 || fit_.degrees_of_freedom < 1) return;
    // Below zero the model's own curve bends the other way, so the same term counts against it.
    fit_.curvature = {1 + std::copysign(1.0, middle) * score / information,
                      1 / std::sqrt(information)};
  }

  // Old ratings hold a member's score back for several half-lives after they have changed. Where
  // the latest ones clearly disagree with it, the disagreement is added to its uncertainty.
  void WidenForChanges() {
    const std::vector<TrainingSet::Example>& all = data_.examples();
    if (std::all_of(all.begin(), all.end(), [](const auto& seen) { return seen.fade == 1; }))
      return;
    struct Lately {
      double signs = 0;  // Errors, clipped so that one wild value cannot decide.
      double variance = 0;
      double pull = 0;
      double precision = 0;
    };
    std::vector<Lately> rows(data_.rows());
    for (int g = 0; g < data_.groups(); ++g) {
      const double slope = SlopeAt(std::sqrt(std::abs(predictions_[g])), fit_.scale) /
                           static_cast<double>(data_.RowsOf(g).size());
      for (const TrainingSet::Example& seen : data_.ExamplesOf(g)) {
        const double share = std::pow(seen.fade, kFasterFading);
        const double miss = seen.happiness - predictions_[g];
        const double error = std::clamp(miss * std::sqrt(seen.weight / fit_.noise_variance),
                                        -kLargestError, kLargestError);
        for (const int row : data_.RowsOf(g)) {
          rows[row].signs += share * error;
          rows[row].variance += share * share;
          rows[row].pull += share * seen.weight * slope * miss;
          rows[row].precision += share * seen.weight * slope * slope;
        }
      }
    }
    for (int row = 0; row < data_.rows(); ++row) {
      const Lately& lately = rows[row];
      if (std::abs(lately.signs) <= kErrorsThatShowChange * std::sqrt(lately.variance)) continue;
      fit_.covariance.Widen(
          row, std::min(std::pow(lately.pull / lately.precision, 2), fit_.scale * fit_.scale));
    }
  }

  const TrainingSet& data_;
  RobustGroupStats stats_;
  std::unique_ptr<ScoreSystem> system_;
  ScoreFit fit_;
  std::vector<double> predictions_;  // By group.
  double least_noise_ = 0;
  double vague_noise_ = 0;
  StepAccelerator noise_;
  StepAccelerator prior_;
};

}  // namespace

ScoreFit FitScores(const TrainingSet& data, const StopSignal& stop) {
  return data.groups() == 0 ? ScoreFit() : Fitter(data).Run(stop);
}

}  // namespace partita::learn
