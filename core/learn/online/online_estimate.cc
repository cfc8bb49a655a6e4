#include "core/learn/online/online_estimate.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace partita::learn {
namespace {

// Shorter histories are quick to refit, and their noise is not yet settled.
constexpr int kFewestRatingsToStayClose = 2000;

// One wild rating counts as a miss of at most five standard errors.
constexpr double kLargestSquaredError = 25;

// Surprise moves the noise estimate, and through it every variance at once, so it counts several
// times as much as growth does.
constexpr double kWeightOfSurprise = 4;

// A rating older than this many half-lives counts as this old, so that its weight stays above 0.
constexpr double kMostHalfLives = 60;

}  // namespace

OnlineEstimate::OnlineEstimate(EstimatePtr fit, const Record& record,
                               std::span<const int> positions)
    : fit_(std::move(fit)), estimate_(fit_), fitted_(static_cast<int>(positions.size())) {
  for (const int at : positions) newest_ = std::max(newest_, record.ratings[at].time);
  for (const int at : positions) {
    unfaded_ += std::exp2(record.settings.HalfLives(newest_, record.ratings[at].time));
  }
}

void OnlineEstimate::Add(const Record& record, std::span<const int> positions) {
  if (positions.empty() || estimate_ == nullptr) return;
  std::vector<Observation> observations;
  observations.reserve(positions.size());
  for (const int at : positions) {
    const Rating& rating = record.ratings[at];
    const double ahead = record.settings.HalfLives(newest_, rating.time);
    const double weight = rating.weight * std::exp2(std::clamp(ahead, -kMostHalfLives, 0.0));
    observations.push_back({rating.members, rating.rater, rating.happiness, weight});
    fading_ = std::max(fading_, ahead);
    ++added_;
    if (!StaysCloseAfter(0)) continue;
    const Belief expected = fit_->RatingBy(rating.rater, rating.members);
    const double variance = std::pow(expected.stddev, 2) + std::pow(fit_->noise(), 2) / weight;
    surprise_ +=
        std::min(std::pow(rating.happiness - expected.mean, 2) / variance, kLargestSquaredError) -
        1;
  }
  estimate_ = UpToDate(estimate_, record.attributes)->After(observations);
}

bool OnlineEstimate::StaysCloseAfter(int ratings) const {
  return fitted_ >= kFewestRatingsToStayClose && added_ + ratings <= kMostDrift * unfaded_;
}

double OnlineEstimate::Drift() const {
  if (estimate_ == nullptr || !StaysCloseAfter(0)) return kInfinity;
  return std::max({added_ / unfaded_, fading_, kWeightOfSurprise * std::abs(surprise_) / unfaded_});
}

}  // namespace partita::learn
