#include "server/session/fitting/fit_scheduler.h"

#include <algorithm>
#include <tuple>
#include <utility>

#include "core/learn/validation/model_comparison.h"
#include "server/api/limits.h"

namespace partita::session {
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

bool IsSmall(size_t members) { return members <= api::kMostMembersKeptExact; }

auto AgeOf(const Revision& revision) {
  return std::tuple(revision.ratings, revision.basis, revision.roster);
}

// Whether the transaction leaves the feedback too close to the analysed one for it to have
// converged.
bool StillFar(const FitResult& fit, const SessionTransaction& transaction) {
  Revision revision = transaction.state().snapshot().revision;
  for (int i = 0; i < transaction.new_ratings().size(); ++i, ++revision.ratings)
    revision.weight += transaction.new_ratings()[i].weight;
  const double growth = fit.SureGrowth();
  return revision.ratings <= growth * fit.revision().ratings &&
         revision.weight <= growth * fit.revision().weight;
}

}  // namespace

FitResultPtr FitScheduler::Latest() const {
  const std::lock_guard lock(mutex_);
  return latest_;
}

FitResultPtr FitScheduler::RunFit(Snapshot snapshot, const StopSignal& stop) const {
  const FitResultPtr earlier = Latest();
  auto fit = std::make_shared<const FitResult>(std::move(snapshot), earlier.get(), stop);
  if (earlier == nullptr || earlier->estimate() != fit->estimate())
    fit_context_.on_fit(fit->seconds_to_fit());
  return fit;
}

void FitScheduler::Adopt(const FitResultPtr& fit) {
  const std::lock_guard lock(mutex_);
  if (latest_ == nullptr || AgeOf(fit->revision()) > AgeOf(latest_->revision())) latest_ = fit;
}

FitResultPtr FitScheduler::Ready(const Snapshot& now) {
  FitResultPtr fit = Latest();
  if (fit == nullptr || AgeOf(fit->revision()) >= AgeOf(now.revision)) return fit;
  if (IsSmall(now.record.roster.size())) return nullptr;
  RefitSoon();
  return fit;
}

FitResultPtr FitScheduler::For(const Snapshot& now) {
  if (FitResultPtr ready = Ready(now)) return ready;
  const std::lock_guard lock(fitting_);
  if (FitResultPtr ready = Ready(now)) return ready;
  FitResultPtr fit = RunFit(now, {});
  Adopt(fit);
  return fit;
}

FitScheduler::Promise FitScheduler::Later(const Snapshot& now) {
  if (FitResultPtr ready = Ready(now)) return [ready] { return ready; };
  return [self = shared_from_this(), now] { return self->For(now); };
}

learn::EstimatePtr FitScheduler::ForProposals(const Snapshot& now) {
  if (!IsSmall(now.record.roster.size())) return For(now)->estimate();
  if (std::exchange(tracked_basis_, now.revision.basis) != now.revision.basis)
    estimator_ = learn::CheckpointedEstimator();
  return estimator_.Follow(now.record);
}

FitResultPtr FitScheduler::After(const SessionTransaction& transaction) {
  if (!transaction.touches_record() || !IsSmall(transaction.row().member_count))
    return For(transaction.state().snapshot());
  return RunFit(transaction.Preview(), {});
}

bool FitScheduler::ConvergedAfter(const SessionTransaction& transaction, FitResultPtr& made) {
  const store::SessionRow& row = transaction.row();
  const store::SessionRow& before = transaction.state().row();
  if (const auto counted =
          ConvergedByCounting(transaction.settings(), row.member_count, row.feedback_count))
    return *counted;
  const Revision& revision = transaction.state().snapshot().revision;
  const FitResultPtr latest = Latest();
  const bool same_question = latest != nullptr && latest->revision().basis == revision.basis &&
                             !transaction.touches_settings() &&
                             row.member_count >= before.member_count;
  if (!IsSmall(row.member_count)) {
    const bool same_roster = same_question && latest->revision().roster == revision.roster &&
                             row.member_count == before.member_count;
    return latest == nullptr ? before.converged && row.member_count <= before.member_count &&
                                   !transaction.touches_settings()
                             : same_roster && latest->convergence().converged;
  }
  if (!transaction.touches_record()) return before.converged;
  if (same_question && !before.converged && StillFar(*latest, transaction)) return false;
  if (same_question && StaysAsItWas(transaction, latest)) return before.converged;
  made = After(transaction);
  return made->convergence().converged;
}

// A change of state is always left to a fit.
bool FitScheduler::StaysAsItWas(const SessionTransaction& transaction, const FitResultPtr& latest) {
  const learn::Record& stored = transaction.state().record();
  if (std::exchange(ran_from_, latest->revision()) != latest->revision()) {
    online_.emplace(latest->estimate(), latest->record(), latest->record().ratings.Current());
    ran_to_ = latest->revision().ratings;
  }
  if (!online_->CanJudgeAfter(stored.ratings.size() - ran_to_ + transaction.new_ratings().size()))
    return false;
  online_->Add(stored, learn::PositionsFrom(std::exchange(ran_to_, stored.ratings.size()), stored));
  const Snapshot preview = transaction.Preview();
  learn::OnlineEstimate ahead = *online_;
  ahead.Add(preview.record, learn::PositionsFrom(ran_to_, preview.record));
  return ahead.Converged(preview.record) == transaction.state().row().converged;
}

void FitScheduler::Committed(const Snapshot& now, const FitResultPtr& made) {
  if (made != nullptr) Adopt(made);
  const FitResultPtr latest = Latest();
  if (!IsSmall(now.record.roster.size()) &&
      (latest == nullptr || latest->revision() != now.revision))
    RefitSoon();
}

void FitScheduler::RefitSoon() {
  const std::lock_guard lock(mutex_);
  if (std::exchange(refit_due_, true)) return;
  fit_context_.task_pool.Schedule(RestAfter(latest_ == nullptr ? 0 : latest_->seconds_to_fit()),
                                  [self = shared_from_this()] { self->Refit(); });
}

void FitScheduler::Refit() {
  const StopSignal stop = fit_context_.task_pool.stop();
  const auto fresh = [&](const Snapshot& snapshot) {
    return Latest() != nullptr && Latest()->revision() == snapshot.revision;
  };
  if (std::optional<Snapshot> snapshot = source_(); snapshot && !fresh(*snapshot)) {
    const FitResultPtr fit = RunFit(*std::move(snapshot), stop);
    if (stop.Stopped()) return;
    fit->convergence();
    Adopt(fit);
  }
  {
    const std::lock_guard lock(mutex_);
    refit_due_ = false;
  }
  if (const std::optional<Snapshot> snapshot = source_(); snapshot && !fresh(*snapshot))
    RefitSoon();
}

FitScheduler::Checks FitScheduler::Check(const FitResultPtr& fit) {
  const learn::Record& record = fit->record();
  const bool small = IsSmall(record.roster.size());
  if (small && record.ratings.current() <= kMostRatingsToCompareAtOnce) return RunChecks(*fit, {});
  std::unique_lock lock(mutex_);
  if (checked_ == fit->revision()) return checks_;
  Checks checks = checked_.basis == fit->revision().basis ? checks_ : Checks();
  if (!std::exchange(checks_due_, true)) CheckSoon(fit);
  lock.unlock();
  if (small || fit->seconds_to_fit() <= kQuickFitSeconds) checks.validation = fit->validation({});
  return checks;
}

void FitScheduler::CheckSoon(const FitResultPtr& fit) {
  fit_context_.task_pool.Schedule(0, [self = shared_from_this(), fit] {
    self->RunChecks(*fit, self->fit_context_.task_pool.stop());
    const std::lock_guard done(self->mutex_);
    self->checks_due_ = false;
  });
}

FitScheduler::Checks FitScheduler::RunChecks(const FitResult& fit, const StopSignal& stop) {
  const Revision& revision = fit.revision();
  const std::lock_guard one_at_a_time(checking_);
  std::unique_lock lock(mutex_);
  if (checked_ == revision) return checks_;
  const bool compared_lately =
      compared_.basis == revision.basis && revision.ratings <= kSlightGrowth * compared_.ratings;
  Checks checks{.suggested_model = compared_lately ? checks_.suggested_model : std::nullopt};
  lock.unlock();
  checks.validation = fit.validation(stop);
  if (!compared_lately) checks.suggested_model = learn::SuggestModel(fit.record(), stop);
  lock.lock();
  if (!compared_lately) compared_ = revision;
  checked_ = revision;
  return checks_ = checks;
}

}  // namespace partita::session
