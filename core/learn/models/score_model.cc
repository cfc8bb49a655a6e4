#include "core/learn/models/score_model.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/learn/models/score_fit.h"
#include "core/problem/scores.h"

namespace partita {
namespace {

// Beyond these, the sum over pairs is estimated from an even sample of them.
constexpr int kMostAnchors = 400;
constexpr int kNearestRanks = 16;

constexpr double kMostGrowth = 1e9;

class ScoreEstimate final : public Estimate {
 public:
  ScoreEstimate(RowIndex rows, ScoreFit fit) : rows_(std::move(rows)), fit_(std::move(fit)) {
    const double freedom = std::max(fit_.degrees_of_freedom, 2.0);
    widening_ = fit_.scores.empty() ? 1 : 1 + 1.25 / freedom + 1.6 / (freedom * freedom);
  }

  Belief Score(int member) const override {
    return {NonNegative(Mean(member), fit_.scale), widening_ * std::sqrt(Cov(member, member))};
  }

  Belief Happiness(Members group) const override {
    const auto size = static_cast<double>(group.size());
    double mean = 0;
    double variance = 0;
    for (const int i : group) {
      mean += Mean(i) / size;
      for (const int j : group) variance += Cov(i, j) / (size * size);
    }
    variance = std::max(variance, 0.0);
    return {HappinessAt(mean), widening_ * std::sqrt((4 * mean * mean + 2 * variance) * variance)};
  }

  double noise() const override { return std::sqrt(fit_.noise_variance); }

  CompatibilityPtr Expected(Members members) const override { return AsScores(Means(members)); }

  CompatibilityPtr Draw(Members members, double spread, Random& random) const override {
    std::vector<int> rows;
    for (const int member : members) {
      if (Seen(member)) rows.push_back(rows_[member]);
    }
    const std::vector<double> errors = fit_.covariance.Draw(rows, random);
    auto error = errors.begin();
    std::vector<double> scores = Means(members);
    for (size_t i = 0; i < members.size(); ++i) {
      scores[i] += spread * widening_ *
                   (Seen(members[i]) ? *error++ : std::sqrt(fit_.prior_variance) * random.Normal());
    }
    return AsScores(std::move(scores));
  }

  Progress Judge(Members members, const Settings& settings) const override {
    const double tolerance = Tolerance(settings);
    if (!std::all_of(members.begin(), members.end(), [&](int member) { return Seen(member); })) {
      return {.tolerance = tolerance};
    }
    const double risk = Risk(Ranked(members), tolerance, 1, 1);
    return {risk <= settings.delta, std::max(0.0, 1 - risk), tolerance};
  }

  std::optional<double> Growth(Members members, const Settings& settings) const override {
    if (fit_.scores.empty() || members.empty()) return std::nullopt;
    const std::vector<int> ranked = Ranked(members);
    const double shrink = LeastThat(1, kMostGrowth, [&](double factor) {
      return Risk(ranked, Tolerance(settings), factor, settings.delta) <= settings.delta;
    });
    // Only the part of the precision that comes from feedback grows with it.
    Moments from_prior;
    for (const int member : members) from_prior.Add(Cov(member, member) / fit_.prior_variance);
    const double share = std::min(from_prior.mean(), 0.99);
    const double growth = (shrink - share) / (1 - share);
    // Until there are more ratings than members, nothing is known of the noise.
    const bool noise_is_known = fit_.degrees_of_freedom >= 8;
    return noise_is_known && shrink < kMostGrowth ? std::optional(growth) : std::nullopt;
  }

 private:
  bool Seen(int member) const { return rows_[member] != RowIndex::kUnseen; }
  double Mean(int member) const {
    return Seen(member) ? fit_.scores[rows_[member]] : fit_.prior_mean;
  }

  double Cov(int i, int j) const {
    if (Seen(i) && Seen(j)) return fit_.covariance.At(rows_[i], rows_[j]);
    return i == j ? fit_.prior_variance : 0;
  }

  std::vector<double> Means(Members members) const {
    std::vector<double> means;
    means.reserve(members.size());
    for (const int member : members) means.push_back(Mean(member));
    return means;
  }

  CompatibilityPtr AsScores(std::vector<double> scores) const {
    for (double& score : scores) score = NonNegative(score, fit_.scale);
    return std::make_shared<Scores>(std::move(scores));
  }

  // A mean score of zero would leave no tolerance at all, so the scale stands in for it.
  double Tolerance(const Settings& settings) const {
    return settings.ToleranceAt(std::max(std::abs(fit_.prior_mean), 0.5 * fit_.scale));
  }

  std::vector<int> Ranked(Members members) const {
    std::vector<int> ranked = DescendingOrder(Means(members));
    for (int& at : ranked) at = members[at];
    return ranked;
  }

  // The expected number of pairs wrongly ordered by more than `tolerance`, if all variances were
  // `shrink` times smaller. Stops counting past `enough`.
  double Risk(const std::vector<int>& ranked, double tolerance, double shrink,
              double enough) const {
    const auto n = static_cast<int>(ranked.size());
    const double freedom = std::max(fit_.degrees_of_freedom * shrink, 0.6);
    const auto chance = [&](int high, int low) {
      const double variance = Cov(high, high) + Cov(low, low) - 2 * Cov(high, low);
      const double t =
          (Mean(high) - Mean(low) + tolerance) / std::sqrt(std::max(variance, 1e-300) / shrink);
      return NormalTail(NormalScoreOfT(t, freedom));
    };
    // A few doubtful members can hold all the risk, so those are never left to the sample.
    Moments variances;
    for (const int member : ranked) variances.Add(Cov(member, member));
    const auto doubtful = [&](int at) {
      return Cov(ranked[at], ranked[at]) > 2 * variances.mean();
    };
    const int every = 1 + n / kMostAnchors;
    double risk = 0;
    for (int at = 0; at < n && risk <= enough; ++at) {
      if (!doubtful(at) && at % every != 0) continue;
      for (int gap = 1, step = 1; gap < n; step = 1 + gap / kNearestRanks, gap += step) {
        double sum = 0;
        if (at + gap < n && (doubtful(at) || !doubtful(at + gap)))
          sum += chance(ranked[at], ranked[at + gap]);
        if (at >= gap && doubtful(at) && !doubtful(at - gap))
          sum += chance(ranked[at - gap], ranked[at]);
        risk += sum * step * (doubtful(at) ? 1 : every);
      }
    }
    return risk;
  }

  RowIndex rows_;
  ScoreFit fit_;
  double widening_;  // Makes 1.96 standard deviations a 95% interval under Student's t.
};

}  // namespace

EstimatePtr FitScoreModel(const Evidence& evidence, const Record& /*record*/,
                          const StopSignal& stop) {
  return std::make_shared<ScoreEstimate>(evidence.index(), FitScores(evidence, stop));
}

double NonNegative(double score, double scale) {
  const double negligible = 1e-9 * scale;
  return score >= negligible ? score : negligible * scale / (scale + negligible - score);
}

}  // namespace partita
