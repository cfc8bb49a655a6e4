#include "server/session/fitting/fit_scheduler.h"

#include <algorithm>
#include <tuple>
#include <utility>

#include "server/api/limits.h"

namespace partita {
namespace {

constexpr double kSlightGrowth = 1.25;

// Trying the low-rank model on more ratings than this takes too long for a call to wait.
constexpr int kMostRatingsToCompareAtOnce = 20'000;

// A call waits for the checks of a large session if the fit took no longer than this.
constexpr double kQuickFitSeconds = 0.05;

// The rest between background fits. It keeps them to a small share of a core where that delays the
// estimates by under a second, and otherwise leaves the core some air.
double RestAfter(double fit_seconds) {
  return std::max(std::clamp(15 * fit_seconds, 0.05, 1.0), fit_seconds / 2);
}

bool IsSmall(size_t members) { return members <= kMostMembersKeptExact; }

auto AgeOf(const Stamp& stamp) { return std::tuple(stamp.ratings, stamp.basis, stamp.roster); }

// Whether the draft leaves the feedback too close to the analysed one for it to have converged.
bool StillFar(const Analysis& analysis, const Draft& draft) {
  Stamp stamp = draft.image().snapshot().stamp;
  for (int i = 0; i < draft.new_ratings().size(); ++i, ++stamp.ratings)
    stamp.weight += draft.new_ratings()[i].weight;
  const double growth = analysis.SureGrowth();
  return stamp.ratings <= growth * analysis.stamp().ratings &&
         stamp.weight <= growth * analysis.stamp().weight;
}

}  // namespace

AnalysisPtr Analyst::Latest() const {
  const std::lock_guard lock(mutex_);
  return latest_;
}

AnalysisPtr Analyst::Analyse(Snapshot snapshot, const StopSignal& stop) const {
  const AnalysisPtr earlier = Latest();
  auto analysis = std::make_shared<const Analysis>(std::move(snapshot), earlier.get(), stop);
  if (earlier == nullptr || earlier->estimate() != analysis->estimate())
    workshop_.on_fit(analysis->seconds_to_fit());
  return analysis;
}

void Analyst::Adopt(const AnalysisPtr& analysis) {
  const std::lock_guard lock(mutex_);
  if (latest_ == nullptr || AgeOf(analysis->stamp()) > AgeOf(latest_->stamp())) latest_ = analysis;
}

AnalysisPtr Analyst::Ready(const Snapshot& now) {
  AnalysisPtr analysis = Latest();
  if (analysis == nullptr || AgeOf(analysis->stamp()) >= AgeOf(now.stamp)) return analysis;
  if (IsSmall(now.record.roster.size())) return nullptr;
  RefitSoon();
  return analysis;
}

AnalysisPtr Analyst::For(const Snapshot& now) {
  if (AnalysisPtr ready = Ready(now)) return ready;
  const std::lock_guard lock(fitting_);
  if (AnalysisPtr ready = Ready(now)) return ready;
  AnalysisPtr analysis = Analyse(now, {});
  Adopt(analysis);
  return analysis;
}

Analyst::Promise Analyst::Later(const Snapshot& now) {
  if (AnalysisPtr ready = Ready(now)) return [ready] { return ready; };
  return [self = shared_from_this(), now] { return self->For(now); };
}

EstimatePtr Analyst::ForProposals(const Snapshot& now) {
  if (!IsSmall(now.record.roster.size())) return For(now)->estimate();
  if (std::exchange(tracked_basis_, now.stamp.basis) != now.stamp.basis) tracker_ = Tracker();
  return tracker_.Follow(now.record);
}

AnalysisPtr Analyst::After(const Draft& draft) {
  if (!draft.touches_record() || !IsSmall(draft.row().member_count))
    return For(draft.image().snapshot());
  return Analyse(draft.Preview(), {});
}

bool Analyst::ConvergedAfter(const Draft& draft, AnalysisPtr& made) {
  const SessionRow& row = draft.row();
  const SessionRow& before = draft.image().row();
  if (const auto counted =
          ConvergedByCounting(draft.settings(), row.member_count, row.feedback_count))
    return *counted;
  const Stamp& stamp = draft.image().snapshot().stamp;
  const AnalysisPtr latest = Latest();
  const bool same_question = latest != nullptr && latest->stamp().basis == stamp.basis &&
                             !draft.touches_settings() && row.member_count >= before.member_count;
  if (!IsSmall(row.member_count)) {
    const bool same_roster = same_question && latest->stamp().roster == stamp.roster &&
                             row.member_count == before.member_count;
    return latest == nullptr ? before.converged && row.member_count <= before.member_count &&
                                   !draft.touches_settings()
                             : same_roster && latest->progress().converged;
  }
  if (!draft.touches_record()) return before.converged;
  if (same_question && !before.converged && StillFar(*latest, draft)) return false;
  if (same_question && StaysAsItWas(draft, latest)) return before.converged;
  made = After(draft);
  return made->progress().converged;
}

// A change of state is always left to a fit.
bool Analyst::StaysAsItWas(const Draft& draft, const AnalysisPtr& latest) {
  const Record& stored = draft.image().record();
  if (std::exchange(ran_from_, latest->stamp()) != latest->stamp()) {
    running_.emplace(latest->estimate(), latest->record(), latest->record().ratings.Standing());
    ran_to_ = latest->stamp().ratings;
  }
  if (!running_->CanJudgeAfter(stored.ratings.size() - ran_to_ + draft.new_ratings().size()))
    return false;
  running_->Add(stored, PositionsFrom(std::exchange(ran_to_, stored.ratings.size()), stored));
  const Snapshot preview = draft.Preview();
  RunningEstimate ahead = *running_;
  ahead.Add(preview.record, PositionsFrom(ran_to_, preview.record));
  return ahead.Converged(preview.record) == draft.image().row().converged;
}

void Analyst::Committed(const Snapshot& now, const AnalysisPtr& made) {
  if (made != nullptr) Adopt(made);
  const AnalysisPtr latest = Latest();
  if (!IsSmall(now.record.roster.size()) && (latest == nullptr || latest->stamp() != now.stamp))
    RefitSoon();
}

void Analyst::RefitSoon() {
  const std::lock_guard lock(mutex_);
  if (std::exchange(refit_due_, true)) return;
  workshop_.background.Schedule(RestAfter(latest_ == nullptr ? 0 : latest_->seconds_to_fit()),
                                [self = shared_from_this()] { self->Refit(); });
}

void Analyst::Refit() {
  const StopSignal stop = workshop_.background.stop();
  const auto fresh = [&](const Snapshot& snapshot) {
    return Latest() != nullptr && Latest()->stamp() == snapshot.stamp;
  };
  if (std::optional<Snapshot> snapshot = source_(); snapshot && !fresh(*snapshot)) {
    const AnalysisPtr analysis = Analyse(*std::move(snapshot), stop);
    if (stop.Stopped()) return;
    analysis->progress();
    Adopt(analysis);
  }
  {
    const std::lock_guard lock(mutex_);
    refit_due_ = false;
  }
  if (const std::optional<Snapshot> snapshot = source_(); snapshot && !fresh(*snapshot))
    RefitSoon();
}

Analyst::Checks Analyst::Check(const AnalysisPtr& analysis) {
  const Record& record = analysis->record();
  const bool small = IsSmall(record.roster.size());
  if (small && record.ratings.standing() <= kMostRatingsToCompareAtOnce)
    return RunChecks(*analysis, {});
  std::unique_lock lock(mutex_);
  if (checked_ == analysis->stamp()) return checks_;
  Checks checks = checked_.basis == analysis->stamp().basis ? checks_ : Checks();
  if (!std::exchange(checks_due_, true)) CheckSoon(analysis);
  lock.unlock();
  if (small || analysis->seconds_to_fit() <= kQuickFitSeconds)
    checks.outlook = analysis->outlook({});
  return checks;
}

void Analyst::CheckSoon(const AnalysisPtr& analysis) {
  workshop_.background.Schedule(0, [self = shared_from_this(), analysis] {
    self->RunChecks(*analysis, self->workshop_.background.stop());
    const std::lock_guard done(self->mutex_);
    self->checks_due_ = false;
  });
}

Analyst::Checks Analyst::RunChecks(const Analysis& analysis, const StopSignal& stop) {
  const Stamp& stamp = analysis.stamp();
  const std::lock_guard one_at_a_time(checking_);
  std::unique_lock lock(mutex_);
  if (checked_ == stamp) return checks_;
  const bool compared_lately =
      compared_.basis == stamp.basis && stamp.ratings <= kSlightGrowth * compared_.ratings;
  Checks checks{.try_low_rank = compared_lately && checks_.try_low_rank};
  lock.unlock();
  checks.outlook = analysis.outlook(stop);
  if (!compared_lately) checks.try_low_rank = LowRankWouldDoBetter(analysis.record(), stop);
  lock.lock();
  if (!compared_lately) compared_ = stamp;
  checked_ = stamp;
  return checks_ = checks;
}

}  // namespace partita
