#include "server/session/fitting/convergence_policy.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace partita::session {
namespace {

// Forecasts of the feedback still needed are good to a factor of about two. So a session that is
// forecast to need three times its feedback will not converge within a quarter more, and one that
// needs twenty times will not within a tenth of that, once its noise is settled. The
// ratings themselves may change, so no forecast is believed for more than a few times as many.
constexpr double kFarForecast = 3;
constexpr double kSafeGrowthWhenFar = 1.25;
constexpr double kVeryFarForecast = 20;
constexpr double kSafeGrowthWhenVeryFar = 2;
constexpr double kLargestSafeGrowth = 4;
constexpr double kRatingsEachToSettleNoise = 1.5;
// A member whose score is this many times as doubtful as the median one is among the doubtful few.
constexpr double kFarMoreDoubtful = 2;

// An online estimate is believed only if its risk differs from delta by a margin, on a log scale.
// The fixed part covers what online updates ignore: the correlations between members.
constexpr double kLeastMargin = 0.05;
// The risk is a far tail, at about four standard errors, so its logarithm moves by z^2 / 2 = 8 for
// each relative change of the variances behind it. This is about twice that.
constexpr double kMarginPerDrift = 15;

// There is nothing to decide in a single group, and too little to go on with fewer ratings than
// members.
std::optional<bool> ByCounting(const learn::Settings& settings, int64_t members, int64_t ratings) {
  if (settings.FitOneGroup(members)) return members > 0 && !settings.open_roster;
  if (ratings < members) return false;
  return std::nullopt;
}

// Whether the transaction leaves the feedback too close to the fitted one to have converged.
bool StillFar(const FitResult& fit, const SessionTransaction& transaction) {
  Revision after = transaction.state().snapshot().revision;
  for (int i = 0; i < transaction.new_ratings().size(); ++i, ++after.ratings)
    after.weight += transaction.new_ratings()[i].weight;
  return after.ratings <= fit.safe_growth() * fit.revision().ratings &&
         after.weight <= fit.safe_growth() * fit.revision().weight;
}

// What a refit would say of the roster, if the online estimate leaves no doubt of it.
std::optional<bool> ByOnlineEstimate(const learn::OnlineEstimate& online,
                                     const learn::Record& record) {
  const double drift = online.Drift();
  if (drift > learn::OnlineEstimate::kMostDrift) return std::nullopt;
  const learn::Convergence found =
      online.estimate()->TestConvergence(record.roster, record.settings);
  const double distance = std::log((1 - found.confidence) / record.settings.delta);
  if (std::abs(distance) > kLeastMargin + kMarginPerDrift * drift) return found.converged;
  return std::nullopt;
}

}  // namespace

learn::Convergence ConvergencePolicy::OfRoster(const learn::Record& record,
                                               const learn::Estimate& estimate) {
  learn::Convergence convergence = estimate.TestConvergence(record.roster, record.settings);
  if (const auto counted =
          ByCounting(record.settings, std::ssize(record.roster), record.ratings.current())) {
    convergence.converged = *counted;
    convergence.confidence = *counted ? 1 : 0;
  }
  return convergence;
}

learn::Convergence ConvergencePolicy::OfSession(const FitResult& fit, const Revision& now) {
  learn::Convergence convergence = fit.convergence();
  if (fit.revision().basis < now.basis || fit.revision().roster < now.roster)
    convergence.converged = false;
  return convergence;
}

std::optional<learn::Convergence> ConvergencePolicy::OfPools(const FitResult& fit,
                                                             const Revision& now,
                                                             std::span<const Members> pools,
                                                             learn::Settings settings) {
  const std::vector<int>& roster = fit.record().roster;
  const auto on_roster = [&](int m) { return std::binary_search(roster.begin(), roster.end(), m); };
  // An order holds for every objective. A shortfall is of one objective's gain.
  const bool same_question =
      !fit.convergence().shortfall || settings.objective == fit.record().settings.objective;
  settings.delta /= static_cast<double>(pools.size());
  for (const Members pool : pools) {
    if (fit.revision().basis != now.basis) return learn::Convergence();
    const bool covered = same_question && std::all_of(pool.begin(), pool.end(), on_roster);
    if (covered && fit.convergence().converged) continue;
    if (covered && pool.size() == roster.size()) return fit.convergence();
    const learn::Convergence own = fit.estimate()->TestConvergence(pool, settings);
    if (!own.converged) return own;
  }
  return std::nullopt;
}

// The forecast is for feedback spread as before. If a few doubtful members are all that is left,
// much less than that can do.
double ConvergencePolicy::SafeGrowth(const FitResult& fit) {
  const learn::Record& record = fit.record();
  const double forecast = fit.growth().value_or(0);
  if (forecast < kFarForecast || record.roster.empty()) return 0;
  std::vector<double> doubts;
  for (const int member : record.roster) doubts.push_back(fit.estimate()->Score(member).stddev);
  std::sort(doubts.begin(), doubts.end());
  const double usual = doubts[doubts.size() / 2];
  if (doubts.back() > kFarMoreDoubtful * usual && usual < fit.convergence().tolerance) return 0;
  const bool noise_is_settled =
      record.ratings.current() >= kRatingsEachToSettleNoise * static_cast<double>(doubts.size());
  if (!noise_is_settled || forecast < kVeryFarForecast) return kSafeGrowthWhenFar;
  return std::min(kLargestSafeGrowth, kSafeGrowthWhenVeryFar * forecast / kVeryFarForecast);
}

std::optional<bool> ConvergencePolicy::AfterWrite(const SessionTransaction& transaction,
                                                  const FitResult* latest, bool may_refit) {
  const store::SessionRow& after = transaction.row();
  const store::SessionRow& before = transaction.state().row();
  if (const auto counted =
          ByCounting(transaction.settings(), after.member_count, after.feedback_count))
    return counted;

  const Revision& revision = transaction.state().snapshot().revision;
  const bool same_question = latest != nullptr && latest->revision().basis == revision.basis &&
                             !transaction.touches_settings() &&
                             after.member_count >= before.member_count;
  if (!may_refit && latest == nullptr) {
    return before.converged && after.member_count <= before.member_count &&
           !transaction.touches_settings();
  }
  if (!may_refit) {
    return same_question && after.member_count == before.member_count &&
           OfSession(*latest, revision).converged;
  }
  if (!transaction.touches_record()) return before.converged;
  if (same_question && !before.converged && StillFar(*latest, transaction)) return false;
  if (same_question && StaysAsItWas(transaction, *latest)) return before.converged;
  return std::nullopt;
}

// A change of state is always left to a fit.
bool ConvergencePolicy::StaysAsItWas(const SessionTransaction& transaction,
                                     const FitResult& latest) {
  const learn::Record& stored = transaction.state().record();
  if (std::exchange(online_from_, latest.revision()) != latest.revision()) {
    online_.emplace(latest.estimate(), latest.record(), latest.record().ratings.Current());
    online_to_ = latest.revision().ratings;
  }
  const int unseen = stored.ratings.size() - online_to_ + transaction.new_ratings().size();
  if (!online_->StaysCloseAfter(unseen)) return false;
  online_->Add(stored, stored.ratings.PositionsFrom(online_to_));
  online_to_ = stored.ratings.size();
  const Snapshot preview = transaction.Preview();
  learn::OnlineEstimate ahead = *online_;
  ahead.Add(preview.record, preview.record.ratings.PositionsFrom(online_to_));
  return ByOnlineEstimate(ahead, preview.record) == transaction.state().row().converged;
}

}  // namespace partita::session
