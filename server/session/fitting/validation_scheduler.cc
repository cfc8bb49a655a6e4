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

// With up to this many, all the tests take a few tens of milliseconds.
constexpr int kMostRatingsOfAShortHistory = 500;

// A call waits for the report on a large session if the fit took no longer than this.
constexpr double kQuickFitSeconds = 0.05;

}  // namespace

Validation ValidationScheduler::For(const FitResultPtr& fit, const StopSignal& stop) {
  if (fit->base() != nullptr) return For(fit->base(), stop);
  const int ratings = fit->record().ratings.current();
  const bool small = IsSmall(fit->snapshot());
  Validation known;
  const auto run = [&] {
    if (small && ratings <= kMostRatingsToCompareAtOnce) {
      known = Run(*fit, stop);
      if (known.revision == fit->revision()) return;
    }
    known = LatestAndRunSoon(fit);
    if (known.revision != fit->revision() && (small || fit->seconds_to_fit() <= kQuickFitSeconds))
      known.report = fit->validation(stop).value_or(known.report);
  };
  ratings > kMostRatingsOfAShortHistory ? RunAtLowPriority(run) : run();
  return known;
}

Validation ValidationScheduler::WithoutWaiting(const FitResultPtr& fit) {
  const bool quick =
      IsSmall(fit->snapshot()) && fit->record().ratings.current() <= kMostRatingsOfAShortHistory;
  return quick ? Run(*fit, {}) : LatestAndRunSoon(fit);
}

Validation ValidationScheduler::LatestAndRunSoon(const FitResultPtr& fit) {
  const std::lock_guard lock(mutex_);
  if (latest_.revision != fit->revision() && !std::exchange(run_due_, true)) {
    task_pool_.Schedule(0, [self = shared_from_this(), fit] {
      const absl::Cleanup done = [&] {
        const std::lock_guard ending(self->mutex_);
        self->run_due_ = false;
      };
      self->Run(*fit, self->task_pool_.stop());
    });
  }
  return latest_.revision.basis == fit->revision().basis ? latest_ : Validation();
}

// If it is stopped, it keeps nothing and returns no results.
Validation ValidationScheduler::Run(const FitResult& fit, const StopSignal& stop) {
  const Revision& revision = fit.revision();
  std::unique_lock running(one_run_at_a_time_, std::defer_lock);
  if (!stop.Acquire(running)) return {};
  std::unique_lock lock(mutex_);
  if (latest_.revision == revision) return latest_;
  const bool compared_lately = compared_.basis == revision.basis &&
                               revision.ratings <= kGrowthBetweenComparisons * compared_.ratings;
  Validation result = latest_;
  lock.unlock();

  result.report = fit.validation(stop).value_or(result.report);
  if (!compared_lately && !stop.Stopped())
    result.suggested_model = learn::SuggestModel(fit.record(), stop);
  if (stop.Stopped()) return {};
  result.wild_count = std::ssize(fit.wild());

  lock.lock();
  if (!compared_lately) compared_ = revision;
  result.revision = revision;
  return latest_ = result;
}

}  // namespace partita::session
