#include "server/session/fitting/fit_scheduler.h"

#include <algorithm>
#include <tuple>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "core/learn/models/registry.h"
#include "server/api/limits.h"

namespace partita::session {
namespace {

// After a background fit, a session rests fifteen times as long as the fit took, so that it uses a
// small share of a core. The rest is held to this range, so that estimates trail by about a second.
constexpr double kRestPerSecondOfFit = 15;
constexpr double kShortestRest = 0.05;
constexpr double kLongestRest = 1;

// Proposals are refitted once the attributes of this share of the members have changed.
constexpr double kShareOfNewAttributes = 0.05;

// Even the slowest fits leave the core free for a third of the time.
double RestAfter(double fit_seconds) {
  return std::max(std::clamp(kRestPerSecondOfFit * fit_seconds, kShortestRest, kLongestRest),
                  fit_seconds / 2);
}

auto AgeOf(const Revision& revision) {
  return std::tuple(revision.ratings, revision.basis, revision.roster, revision.attributes);
}

// Whether a fit should run in the background. A small session's reads fit it anyway. If its writes
// do not, they still need a recent fit to tell its state by.
bool IsDue(const Snapshot& now, const FitResult* latest) {
  if (latest != nullptr && latest->revision() == now.revision) return false;
  if (!IsSmall(now.record.roster.size())) return true;
  const learn::Model& model = learn::ModelFor(now.record.settings);
  if (model.writes_wait_for_fit || now.record.ratings.current() < std::ssize(now.record.roster))
    return false;
  return latest == nullptr || latest->revision().basis != now.revision.basis ||
         now.revision.ratings >= (1 + model.refit_growth) * latest->revision().ratings;
}

}  // namespace

bool IsSmall(size_t members) { return members <= api::kMostMembersKeptExact; }

FitResultPtr FitScheduler::Latest() const {
  const std::lock_guard lock(mutex_);
  return latest_;
}

FitResultPtr FitScheduler::RunFit(Snapshot snapshot, const StopSignal& stop) const {
  const FitResultPtr earlier = Latest();
  auto fit = std::make_shared<const FitResult>(std::move(snapshot), earlier.get(), stop);
  if (earlier == nullptr || earlier->estimate() != fit->estimate())
    context_.on_fit(fit->seconds_to_fit());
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
  const std::lock_guard lock(one_fit_at_a_time_);
  if (FitResultPtr ready = Ready(now)) return ready;
  FitResultPtr fit = RunFit(now, {});
  Adopt(fit);
  return fit;
}

FitScheduler::Deferred FitScheduler::Defer(const Snapshot& now) {
  if (FitResultPtr ready = Ready(now)) return [ready] { return ready; };
  return [self = shared_from_this(), now] { return self->For(now); };
}

learn::EstimatePtr FitScheduler::ForProposals(const Snapshot& now) {
  if (!IsSmall(now.record.roster.size()))
    return learn::UpToDate(For(now)->estimate(), now.record.attributes);
  const auto changed = static_cast<double>(now.revision.attributes - estimator_from_.attributes);
  if (estimator_from_.basis != now.revision.basis ||
      changed > kShareOfNewAttributes * static_cast<double>(now.record.roster.size())) {
    estimator_ = learn::CheckpointedEstimator();
    estimator_from_ = now.revision;
  }
  return learn::UpToDate(estimator_.Follow(now.record), now.record.attributes);
}

FitResultPtr FitScheduler::After(const SessionTransaction& transaction) {
  if (!transaction.touches_record() || !IsSmall(transaction.row().member_count))
    return For(transaction.state().snapshot());
  return RunFit(transaction.Preview(), {});
}

void FitScheduler::Committed(const Snapshot& now, const FitResultPtr& made) {
  if (made != nullptr) Adopt(made);
  const FitResultPtr latest = Latest();
  if (IsDue(now, latest.get())) RefitSoon();
}

void FitScheduler::RefitSoon() {
  const std::lock_guard lock(mutex_);
  if (std::exchange(refit_due_, true)) return;
  context_.task_pool.Schedule(RestAfter(latest_ == nullptr ? 0 : latest_->seconds_to_fit()),
                              [self = shared_from_this()] { self->Refit(); });
}

void FitScheduler::Refit() {
  const StopSignal stop = context_.task_pool.stop();
  const auto fresh = [&](const Snapshot& snapshot) { return !IsDue(snapshot, Latest().get()); };
  {
    // If the fit throws, the next write or read asks for another.
    const absl::Cleanup done = [this] {
      const std::lock_guard lock(mutex_);
      refit_due_ = false;
    };
    if (std::optional<Snapshot> snapshot = source_(); snapshot && !fresh(*snapshot)) {
      const FitResultPtr fit = RunFit(*std::move(snapshot), stop);
      if (stop.Stopped()) return;
      fit->convergence();
      Adopt(fit);
    }
  }
  if (const std::optional<Snapshot> snapshot = source_(); snapshot && !fresh(*snapshot))
    RefitSoon();
}

}  // namespace partita::session
