#include "server/session/fitting/fit_result.h"

#include <algorithm>

#include "core/learn/models/registry.h"
#include "core/learn/validation/wild_ratings.h"
#include "server/session/fitting/convergence_policy.h"

namespace partita::session {

FitResult::FitResult(Snapshot snapshot, const FitResult* earlier, const StopSignal& stop)
    : snapshot_(std::move(snapshot)) {
  if (earlier != nullptr) {
    Revision but_for_roster = earlier->revision();
    but_for_roster.roster = revision().roster;
    if (but_for_roster == revision()) {
      estimate_ = learn::UpToDate(earlier->estimate_, record().attributes);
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
    return base_ != nullptr ? ConvergencePolicy::OfSession(*base_, revision())
                            : ConvergencePolicy::OfRoster(record(), *estimate_);
  });
}

double FitResult::safe_growth() const {
  return safe_growth_.Get([&] { return ConvergencePolicy::SafeGrowth(*this); });
}

const std::optional<double>& FitResult::growth() const {
  if (base_ != nullptr) return base_->growth();
  return growth_.Get([&] {
    return convergence().converged
               ? 1
               : estimate_->GrowthToConverge(record().roster, record().settings);
  });
}

std::optional<learn::ValidationReport> FitResult::validation(const StopSignal& stop) const {
  return validation_.TryGet([&]() -> std::optional<learn::ValidationReport> {
    learn::ValidationReport report = learn::Validate(record(), *estimate_, stop);
    return stop.Stopped() ? std::nullopt : std::optional(report);
  });
}

const std::vector<int>& FitResult::wild() const {
  return wild_.Get(
      [&] { return learn::WildAmong(record(), record().ratings.Current(), estimate_.get()); });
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

}  // namespace partita::session
