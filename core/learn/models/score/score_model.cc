#include "core/learn/models/score/score_model.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "core/learn/models/score/null_space.h"
#include "core/learn/models/score/order_risk.h"
#include "core/learn/models/score/score_fit.h"
#include "core/learn/models/score/signed_scores.h"
#include "core/math/distributions.h"
#include "core/problem/scores.h"

namespace partita::learn {
namespace {

// A forecast that needs more than this many times the present feedback is no forecast.
constexpr double kMostGrowth = 1e9;
// A variance estimated on this many degrees of freedom is good to about a half. With fewer, a
// forecast of the feedback still needed would be a guess.
constexpr double kFreedomToKnowNoise = 8;
// Student's t has no variance on fewer degrees of freedom than this, and absurdly wide intervals.
constexpr double kLeastFreedomForVariance = 2;
// A score that is negative by less than this share of the scale is taken for an estimate of 0. That
// keeps the exact methods, and changes the score's own square by at most a hundredth of a rating.
constexpr double kNoiseBelowZero = 0.1;
// On more members than this, the search for a null direction waits until the order has nearly
// settled.
constexpr int kMostRowsToSeekRoles = 20'000;
// EARN stops sorting once the curvature is this many standard errors below 0. The margin is wide,
// as the test is repeated at every refit, and a few very poor members look like a bend until they
// are known.
constexpr double kErrorsAgainstTheCurve = 6;
// The curve is a square, so relinearising this often settles an online update.
constexpr int kKalmanIterations = 3;

// A mean score of zero would leave no tolerance at all, so the scale stands in for it.
double ToleranceOf(const ScoreFit& fit, const Settings& settings) {
  return settings.ToleranceAt(std::max(std::abs(fit.prior_mean), 0.5 * fit.scale));
}

// Whether most scores are known well enough for a null direction to be what keeps the order open.
bool NearlySettled(const ScoreFit& fit, const Settings& settings) {
  const double tolerance = ToleranceOf(fit, settings);
  const auto rows = static_cast<int>(fit.scores.size());
  int known = 0;
  for (int row = 0; row < rows; ++row)
    known += fit.covariance.At(row, row) < tolerance * tolerance ? 1 : 0;
  return 2 * known > rows && fit.degrees_of_freedom > 1 && tolerance < fit.scale;
}

// A null direction that moves most members tells two roles apart, such as drivers and riders. The
// prior would take their mean scores to be equal, but nothing says so. This gives, by row, how far
// a score moves if one role is a whole `scale` above the other. It is empty if there are no roles.
std::vector<double> RoleDoubts(const std::vector<double>& direction, double group_size,
                               double scale) {
  if (direction.empty()) return {};
  std::vector<double> sizes(direction.size());
  std::transform(direction.begin(), direction.end(), sizes.begin(),
                 [](double step) { return std::abs(step); });
  const auto middle = sizes.begin() + std::ssize(sizes) / 2;
  std::nth_element(sizes.begin(), middle, sizes.end());
  if (*middle < 1) return {};
  const double most = std::max(group_size - 1, 1.0);
  std::vector<double> doubts;
  for (const double step : direction)
    doubts.push_back(scale * std::clamp(step / *middle, -most, most) / (most + 1));
  return doubts;
}

// What the estimates that follow from one fit share.
struct FittedScores {
  RowIndex rows;
  ScoreFit fit;
  std::vector<double> null_direction;
  bool nearly_settled = false;
  std::vector<double> role_doubts;  // By row; see RoleDoubts.
};

class ScoreEstimate final : public Estimate {
 public:
  explicit ScoreEstimate(FittedScores fitted)
      : fitted_(std::make_shared<const FittedScores>(std::move(fitted))),
        rows_(fitted_->rows),
        fit_(fitted_->fit) {
    const double freedom = std::max(fit_.degrees_of_freedom, kLeastFreedomForVariance);
    widening_ = fit_.scores.empty() ? 1 : StudentCritical(0.025, freedom) / kZ95;
  }

  Belief Score(int member) const override {
    return {NonNegative(Mean(member), fit_.scale),
            std::hypot(widening_ * std::sqrt(Cov(member, member)), RoleDoubt(member))};
  }

  Belief Happiness(Members group) const override {
    const auto size = static_cast<double>(group.size());
    double mean = 0;
    double variance = 0;
    double role_doubt = 0;
    for (const int i : group) {
      mean += Mean(i) / size;
      role_doubt += RoleDoubt(i) / size;
      for (const int j : fit_.covariance.full() ? group : Members(&i, 1))
        variance += Cov(i, j) / (size * size);
    }
    variance = std::max(variance, 0.0) + role_doubt * role_doubt;
    return {HappinessAt(mean), widening_ * std::sqrt((4 * mean * mean + 2 * variance) * variance)};
  }

  double noise() const override { return std::sqrt(fit_.noise_variance); }

  EvaluatorPtr Expected(Members members) const override { return AsScores(Means(members)); }

  EvaluatorPtr Draw(Members members, double spread, Random& random) const override {
    std::vector<int> rows;
    for (const int member : members) {
      if (Fitted(member)) rows.push_back(rows_[member]);
    }
    const std::vector<double> errors = fit_.covariance.Draw(rows, random);
    auto error = errors.begin();
    std::vector<double> scores = Means(members);
    for (size_t i = 0; i < members.size(); ++i) {
      scores[i] +=
          spread * widening_ * UpdateOf(members[i]).narrowing *
          (Fitted(members[i]) ? *error++ : std::sqrt(fit_.prior_variance) * random.Normal());
    }
    return AsScores(std::move(scores));
  }

  // Sorting for the mean gains only by the curve. Evening groups out does not depend on it.
  bool Misleads(Objective objective) const override {
    return JudgesMeanHappiness(objective) &&
           fit_.curvature.mean < -kErrorsAgainstTheCurve * fit_.curvature.stddev;
  }

  // The gain is in proportion to the curvature. Before any evidence, that is as likely to be
  // negative as to be the paper's.
  Belief ShareOfGainThatIsReal() const override { return Combine({0, 1}, fit_.curvature); }

  Convergence TestConvergence(Members members, const Settings& settings) const override {
    const double tolerance = ToleranceOf(fit_, settings);
    const auto rated = [&](int member) { return Fitted(member) || updates_.contains(member); };
    if (!std::all_of(members.begin(), members.end(), rated)) return {.tolerance = tolerance};
    if (AreConfounded(members)) return {.tolerance = tolerance, .confounded = true};
    const double risk = RiskAmong(members).Of(tolerance, 1, 1);
    return {risk <= settings.delta, std::max(0.0, 1 - risk), tolerance};
  }

  std::optional<double> GrowthToConverge(Members members, const Settings& settings) const override {
    if (fit_.scores.empty() || members.empty() || AreConfounded(members)) return std::nullopt;
    const OrderRisk risk = RiskAmong(members);
    const double shrink = LeastThat(1, kMostGrowth, [&](double factor) {
      return risk.Of(ToleranceOf(fit_, settings), factor, settings.delta) <= settings.delta;
    });
    // Only the part of the precision that comes from feedback grows with it.
    Moments from_prior;
    for (const int member : members) from_prior.Add(Cov(member, member) / fit_.prior_variance);
    const double share = std::min(from_prior.mean(), 0.99);
    const double growth = (shrink - share) / (1 - share);
    // Until there are more ratings than members, nothing is known of the noise.
    const bool noise_is_known = fit_.degrees_of_freedom >= kFreedomToKnowNoise;
    return noise_is_known && shrink < kMostGrowth ? std::optional(growth) : std::nullopt;
  }

  EstimatePtr After(std::span<const Observation> observations) const override {
    auto later = std::make_shared<ScoreEstimate>(*this);
    for (const Observation& item : observations) later->Update(item);
    return later;
  }

 private:
  // What the observations since the fit have done to one member's score.
  struct OnlineUpdate {
    double shift = 0;
    double narrowing = 1;  // Of the standard deviation.
  };

  // A step of an iterated Kalman filter that takes the members' errors to be independent.
  void Update(const Observation& item) {
    const auto size = static_cast<double>(item.group.size());
    double mean = 0;
    double doubt = 0;
    for (const int member : item.group) {
      mean += Mean(member) / size;
      doubt += Cov(member, member);
    }
    double slope = 0;
    double variance = 0;
    double miss = 0;
    double guess = mean;
    for (int step = 0; step < kKalmanIterations; ++step) {
      slope = SlopeAt(guess, fit_.scale) / size;
      variance = fit_.noise_variance / item.weight + slope * slope * doubt;
      const double most = kLargestSurprise * std::sqrt(variance);
      miss = std::clamp(item.happiness - HappinessAt(guess) + slope * size * (guess - mean), -most,
                        most);
      guess = mean + doubt * slope * miss / (variance * size);
    }
    for (const int member : item.group) {
      const double gain = Cov(member, member) * slope / variance;
      OnlineUpdate& update = updates_[member];
      update.shift += gain * miss;
      update.narrowing *= std::sqrt(std::max(1 - gain * slope, 1e-12));
    }
  }

  bool Fitted(int member) const { return rows_[member] != RowIndex::kUnseen; }

  double RoleDoubt(int member) const {
    return fitted_->role_doubts.empty() || !Fitted(member) ? 0
                                                           : fitted_->role_doubts[rows_[member]];
  }

  OnlineUpdate UpdateOf(int member) const {
    if (updates_.empty()) return {};
    const auto found = updates_.find(member);
    return found == updates_.end() ? OnlineUpdate() : found->second;
  }

  double Mean(int member) const {
    return (Fitted(member) ? fit_.scores[rows_[member]] : fit_.prior_mean) + UpdateOf(member).shift;
  }

  double FittedCov(int i, int j) const {
    if (Fitted(i) && Fitted(j)) return fit_.covariance.At(rows_[i], rows_[j]);
    return i == j ? fit_.prior_variance : 0;
  }

  double Cov(int i, int j) const {
    return FittedCov(i, j) * UpdateOf(i).narrowing * UpdateOf(j).narrowing;
  }

  std::vector<double> Means(Members members) const {
    std::vector<double> means;
    means.reserve(members.size());
    for (const int member : members) means.push_back(Mean(member));
    return means;
  }

  EvaluatorPtr AsScores(std::vector<double> scores) const {
    const auto clearly_negative = [&](double score) {
      return score < -kNoiseBelowZero * fit_.scale;
    };
    if (std::any_of(scores.begin(), scores.end(), clearly_negative))
      return std::make_shared<SignedScores>(std::move(scores));
    for (double& score : scores) score = NonNegative(score, fit_.scale);
    return std::make_shared<Scores>(std::move(scores));
  }

  bool AreConfounded(Members members) const {
    if (fitted_->null_direction.empty() || !fitted_->nearly_settled) return false;
    double least = kInfinity;
    double greatest = -kInfinity;
    for (const int member : members) {
      if (!Fitted(member)) continue;
      least = std::min(least, fitted_->null_direction[rows_[member]]);
      greatest = std::max(greatest, fitted_->null_direction[rows_[member]]);
    }
    return greatest - least > 1;
  }

  OrderRisk RiskAmong(Members members) const {
    std::vector<double> narrowings;
    narrowings.reserve(members.size());
    for (const int member : members) narrowings.push_back(UpdateOf(member).narrowing);
    const auto covariance = [this, members, narrowings](int i, int j) {
      return FittedCov(members[i], members[j]) * narrowings[i] * narrowings[j];
    };
    return {Means(members), covariance, fit_.degrees_of_freedom};
  }

  std::shared_ptr<const FittedScores> fitted_;
  const RowIndex& rows_;
  const ScoreFit& fit_;
  absl::flat_hash_map<int, OnlineUpdate> updates_;  // By member.
  double widening_;  // Makes 1.96 standard deviations a 95% interval under Student's t.
};

}  // namespace

EstimatePtr FitScoreModel(const TrainingSet& data, const Record& record, const StopSignal& stop) {
  FittedScores fitted{data.index(), FitScores(data, stop)};
  fitted.nearly_settled = NearlySettled(fitted.fit, record.settings);
  if (fitted.nearly_settled ||
      (data.groups() > data.rows() && data.rows() <= kMostRowsToSeekRoles)) {
    fitted.null_direction = FindNullDirection(data);
    fitted.role_doubts =
        RoleDoubts(fitted.null_direction, data.mean_group_size(), fitted.fit.scale);
  }
  return std::make_shared<ScoreEstimate>(std::move(fitted));
}

double NonNegative(double score, double scale) {
  const double negligible = 1e-9 * scale;
  return score >= negligible ? score : negligible * scale / (scale + negligible - score);
}

}  // namespace partita::learn
