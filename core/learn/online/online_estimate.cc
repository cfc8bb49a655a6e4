#include "core/learn/online/online_estimate.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/learn/models/registry.h"

namespace partita::learn {
namespace {

// Shorter histories are quick to refit, and their noise is not yet settled.
constexpr int kFewestRatingsToJudge = 2000;
constexpr double kMostDrift = 0.04;

// Up to this many ratings, a history counts as short when its refits are spaced.
constexpr int kShortHistory = 1000;

double GrowthAfter(int ratings, const Settings& settings) {
  const Model& model = ModelFor(settings);
  return ratings < kShortHistory ? model.early_refit_growth : model.refit_growth;
}

double HalfLives(const Settings& settings, int64_t from, int64_t to) {
  if (!settings.half_life) return 0;
  return static_cast<double>(to - from) / absl::ToDoubleMicroseconds(*settings.half_life);
}

}  // namespace

std::vector<int> PositionsFrom(int first, const Record& record) {
  std::vector<int> positions(record.ratings.size() - first);
  std::iota(positions.begin(), positions.end(), first);
  return positions;
}

OnlineEstimate::OnlineEstimate(EstimatePtr fit, const Record& record,
                               std::span<const int> positions)
    : fit_(std::move(fit)), estimate_(fit_), fitted_(static_cast<int>(positions.size())) {
  for (const int at : positions) newest_ = std::max(newest_, record.ratings[at].time);
  for (const int at : positions) {
    unfaded_ += std::exp2(HalfLives(record.settings, newest_, record.ratings[at].time));
  }
}

void OnlineEstimate::Add(const Record& record, std::span<const int> positions) {
  if (positions.empty() || estimate_ == nullptr) return;
  std::vector<Observation> observations;
  observations.reserve(positions.size());
  for (const int at : positions) {
    const Rating& rating = record.ratings[at];
    const double ahead = HalfLives(record.settings, newest_, rating.time);
    const double weight = rating.weight * std::exp2(std::clamp(ahead, -60.0, 0.0));
    observations.push_back({rating.members, rating.rater, rating.happiness, weight});
    fading_ = std::max(fading_, ahead);
    ++added_;
    if (!CanJudgeAfter(0)) continue;
    const Belief expected = fit_->Happiness(rating.members);
    const double variance = std::pow(expected.stddev, 2) + std::pow(fit_->noise(), 2) / weight;
    surprise_ += std::min(std::pow(rating.happiness - expected.mean, 2) / variance, 25.0) - 1;
  }
  estimate_ = estimate_->After(observations);
}

bool OnlineEstimate::CanJudgeAfter(int ratings) const {
  return fitted_ >= kFewestRatingsToJudge && added_ + ratings <= kMostDrift * unfaded_;
}

std::optional<bool> OnlineEstimate::Converged(const Record& record) const {
  if (estimate_ == nullptr || !CanJudgeAfter(0)) return std::nullopt;
  const double drift = std::max({added_ / unfaded_, fading_, 4 * std::abs(surprise_) / unfaded_});
  if (drift > kMostDrift) return std::nullopt;
  const Convergence convergence = estimate_->TestConvergence(record.roster, record.settings);
  // The risk is a far tail, which moves many times as fast as the variances behind it.
  const double margin = 0.05 + 15 * drift;
  const double distance = std::log((1 - convergence.confidence) / record.settings.delta);
  return std::abs(distance) > margin ? std::optional(convergence.converged) : std::nullopt;
}

void CheckpointedEstimator::Walk::Step(const Record& record, int position) {
  end = position + 1;
  ++ratings;
  const double quarters = 4 * HalfLives(record.settings, 0, record.ratings[position].time);
  const int64_t last_era = std::exchange(era, std::max(era, static_cast<int64_t>(quarters)));
  const int fitted = checkpoint.second;
  if (era > last_era || ratings >= fitted * (1 + GrowthAfter(fitted, record.settings)))
    checkpoint = {end, ratings};
}

EstimatePtr CheckpointedEstimator::Follow(const Record& record) {
  const RatingLog& log = record.ratings;
  if (log.current() == 0) return Fit(record);
  const Walk before = walk_;
  const bool replaced = log.current() - before.ratings != log.size() - before.end;
  std::vector<int> positions = replaced ? log.Current() : PositionsFrom(before.end, record);
  if (replaced) walk_ = {};
  for (const int at : positions) walk_.Step(record, at);
  std::span<const int> observations = positions;
  if (replaced || walk_.checkpoint != before.checkpoint) {
    if (!replaced) positions = log.Current();
    const auto fitted = std::span<const int>(positions).first(walk_.checkpoint.second);
    if (walk_.checkpoint != before.checkpoint)
      at_checkpoint_.emplace(Fit(record, fitted, {}), record, fitted);
    online_ = at_checkpoint_;
    observations = std::span<const int>(positions).subspan(fitted.size());
  }
  online_->Add(record, observations);
  return online_->estimate() != nullptr ? online_->estimate() : Fit(record);
}

}  // namespace partita::learn
