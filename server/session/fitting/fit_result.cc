#include "server/session/fitting/fit_result.h"

#include <algorithm>

#include "core/learn/models/registry.h"

namespace partita::session {

FitResult::FitResult(Snapshot snapshot, const FitResult* earlier, const StopSignal& stop)
    : snapshot_(std::move(snapshot)) {
  if (earlier != nullptr) {
    Revision but_for_roster = earlier->revision();
    but_for_roster.roster = revision().roster;
    if (but_for_roster == revision()) {
      estimate_ = earlier->estimate_;
      seconds_to_fit_ = earlier->seconds_to_fit_;
      return;
    }
  }
  const double start = StopSignal::Now();
  estimate_ = learn::Fit(record(), stop);
  seconds_to_fit_ = StopSignal::Now() - start;
}

const learn::Convergence& FitResult::convergence() const {
  return convergence_.Get([&] {
    learn::Convergence convergence = estimate_->TestConvergence(record().roster, record().settings);
    if (const auto counted = ConvergedByCounting(record().settings, std::ssize(record().roster),
                                                 record().ratings.current())) {
      convergence.converged = *counted;
      convergence.confidence = *counted ? 1 : 0;
    }
    return convergence;
  });
}

const std::optional<double>& FitResult::growth() const {
  return growth_.Get([&] {
    return convergence().converged
               ? 1
               : estimate_->GrowthToConverge(record().roster, record().settings);
  });
}

const learn::ValidationReport& FitResult::validation(const StopSignal& stop) const {
  return validation_.Get([&] { return learn::Validate(record(), *estimate_, stop); });
}

// The forecast is for feedback spread as before. If a few doubtful members are all that is left,
// much less than that can do.
double FitResult::SureGrowth() const {
  return sure_growth_.Get([&] {
    const double forecast = growth().value_or(0);
    if (forecast < 3 || record().roster.empty()) return 0.0;
    std::vector<double> doubts;
    for (const int member : record().roster) doubts.push_back(estimate_->Score(member).stddev);
    std::sort(doubts.begin(), doubts.end());
    const double usual = doubts[doubts.size() / 2];
    if (doubts.back() > 2 * usual && usual < convergence().tolerance) return 0.0;
    const bool noise_is_settled = record().ratings.current() >= 3 * std::ssize(doubts);
    return noise_is_settled && forecast >= 20 ? 2 : 1.25;
  });
}

int FitResult::RankOf(int member) const {
  const auto key = [&](int number) { return std::pair(-estimate_->Score(number).mean, number); };
  const auto& ranking = ranking_.Get([&] {
    std::vector<std::pair<double, int>> keys;
    for (const int number : record().roster) keys.push_back(key(number));
    std::sort(keys.begin(), keys.end());
    return keys;
  });
  return static_cast<int>(std::lower_bound(ranking.begin(), ranking.end(), key(member)) -
                          ranking.begin()) +
         1;
}

std::optional<bool> ConvergedByCounting(const learn::Settings& settings, int64_t members,
                                        int64_t ratings) {
  if (members <= settings.group_size) return members > 0 && !settings.open_roster;
  if (ratings < members) return false;
  return std::nullopt;
}

}  // namespace partita::session
