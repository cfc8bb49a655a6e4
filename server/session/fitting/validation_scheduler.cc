#include "server/session/fitting/validation_scheduler.h"

#include <utility>

#include "absl/cleanup/cleanup.h"
#include "core/learn/validation/model_comparison.h"
#include "server/session/fitting/fit_scheduler.h"

namespace partita::session {
namespace {

// Models are compared again only once the ratings have grown by this factor.
constexpr double kGrowthBetweenComparisons = 1.25;

// Trying other models on more ratings than this takes over a second, which no call should wait.
constexpr int kMostRatingsToCompareAtOnce = 20'000;

// A call waits for the report on a large session if the fit took no longer than this.
constexpr double kQuickFitSeconds = 0.05;

}  // namespace

Validation ValidationScheduler::For(const FitResultPtr& fit) {
  const learn::Record& record = fit->record();
  const bool small = IsSmall(record.roster.size());
  if (small && record.ratings.current() <= kMostRatingsToCompareAtOnce) return Run(*fit, {});

  std::unique_lock lock(mutex_);
  if (latest_.revision == fit->revision()) return latest_;
  Validation known = latest_.revision.basis == fit->revision().basis ? latest_ : Validation();
  if (!std::exchange(run_due_, true)) RunSoon(fit);
  lock.unlock();
  if (small || fit->seconds_to_fit() <= kQuickFitSeconds) known.report = fit->validation({});
  return known;
}

void ValidationScheduler::RunSoon(const FitResultPtr& fit) {
  task_pool_.Schedule(0, [self = shared_from_this(), fit] {
    const absl::Cleanup done = [&] {
      const std::lock_guard lock(self->mutex_);
      self->run_due_ = false;
    };
    self->Run(*fit, self->task_pool_.stop());
  });
}

Validation ValidationScheduler::Run(const FitResult& fit, const StopSignal& stop) {
  const Revision& revision = fit.revision();
  const std::lock_guard running(one_run_at_a_time_);
  std::unique_lock lock(mutex_);
  if (latest_.revision == revision) return latest_;
  const bool compared_lately = compared_.basis == revision.basis &&
                               revision.ratings <= kGrowthBetweenComparisons * compared_.ratings;
  Validation result = latest_;
  lock.unlock();

  result.report = fit.validation(stop);
  if (!compared_lately) result.suggested_model = learn::SuggestModel(fit.record(), stop);

  lock.lock();
  if (!compared_lately) compared_ = revision;
  result.revision = revision;
  return latest_ = result;
}

}  // namespace partita::session
