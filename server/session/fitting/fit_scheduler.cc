#include "server/session/fitting/fit_scheduler.h"

#include <algorithm>
#include <tuple>

#include "absl/cleanup/cleanup.h"
#include "base/status_macros.h"
#include "core/learn/models/registry.h"
#include "server/api/limits.h"

namespace partita::session {
namespace {

// After a background fit, a session rests fifteen times as long as the fit took, so that it uses a
// small share of a core. Where calls get no online updates, the rest is held to this range, so that
// estimates trail by about a second.
constexpr double kRestPerSecondOfFit = 15;
constexpr double kShortestRest = 0.05;
constexpr double kLongestRest = 1;

// Online updates stand in for a fit until the ratings have grown by this factor. A refit is urgent
// well before that.
constexpr double kMostGrowthOnline = 1.5;
constexpr double kGrowthToHurry = 1.1;

// Proposals are refitted once the attributes of this share of the members have changed.
constexpr double kShareOfNewAttributes = 0.05;

// A fit on more seats than this gives way to other calls. A smaller one is over in milliseconds.
constexpr int64_t kMostSeatsAtFullPriority = 3000;

// A fit for some members alone takes their latest ratings, and some of anyone's to fix the scale.
constexpr size_t kMostRatingsNear = 10'000;
constexpr size_t kRatingsForScale = 2000;

bool HasSmallRoster(const Snapshot& snapshot) {
  return snapshot.record.roster.size() <= api::kMostMembersKeptExact;
}

bool IsSmall(const learn::Settings& settings, size_t members, int64_t seats) {
  return members <= api::kMostMembersKeptExact &&
         seats <= learn::ModelFor(settings).most_seats_to_wait_for;
}

// Even the slowest fits leave the core free for a third of the time.
double RestBefore(const Snapshot& now, const FitResult* latest) {
  if (latest == nullptr) return kShortestRest;
  const double rest = std::max(kRestPerSecondOfFit * latest->seconds_to_fit(), kShortestRest);
  const bool covered = HasSmallRoster(now) && latest->revision().basis == now.revision.basis &&
                       now.revision.ratings < kGrowthToHurry * latest->revision().ratings;
  return covered ? rest : std::max(std::min(rest, kLongestRest), latest->seconds_to_fit() / 2);
}

auto AgeOf(const Revision& revision) {
  return std::tuple(revision.ratings, revision.basis, revision.roster, revision.attributes);
}

// Whether a fit should run in the background. A small session's reads fit it anyway. If its writes
// do not, they still need a recent fit to tell its state by.
bool IsDue(const Snapshot& now, const FitResult* latest) {
  if (latest != nullptr && latest->revision() == now.revision) return false;
  if (!session::IsSmall(now)) return true;
  const learn::Model& model = learn::ModelFor(now.record.settings);
  if (model.writes_wait_for_fit || now.record.ratings.current() < std::ssize(now.record.roster))
    return false;
  return latest == nullptr || latest->revision().basis != now.revision.basis ||
         now.revision.ratings >= (1 + model.refit_growth) * latest->revision().ratings;
}

}  // namespace

bool IsSmall(const Snapshot& snapshot) {
  return IsSmall(snapshot.record.settings, snapshot.record.roster.size(), snapshot.revision.seats);
}

bool IsSmall(const SessionTransaction& transaction) {
  return IsSmall(transaction.settings(), transaction.row().member_count, transaction.seats());
}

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
  if (!IsSmall(now)) RefitSoon(now);
  return HasSmallRoster(now) ? nullptr : fit;
}

FitScheduler::Deferred<FitResultPtr> FitScheduler::For(const Snapshot& now) {
  if (FitResultPtr ready = Ready(now)) return [ready](const StopSignal&) { return ready; };
  return
      [self = shared_from_this(), now](const StopSignal& stop) { return self->FitNow(now, stop); };
}

absl::StatusOr<FitResultPtr> FitScheduler::FitNow(const Snapshot& now, const StopSignal& stop) {
  std::unique_lock lock(fitting_, std::defer_lock);
  if (!stop.Acquire(lock)) return stop.Why();
  if (FitResultPtr ready = Ready(now)) return ready;
  if (FitResultPtr updated = IsSmall(now) ? nullptr : UpdateOnline(now)) return updated;
  FitResultPtr fit;
  const auto run = [&] { fit = RunFit(now, stop); };
  now.revision.seats > kMostSeatsAtFullPriority ? RunAtLowPriority(run) : run();
  if (stop.Stopped()) {
    // Otherwise a caller whose deadlines are always too short would never get an answer.
    if (!IsSmall(now)) RefitSoon(now);
    return stop.Why();
  }
  Adopt(fit);
  return fit;
}

// Returns null if only a refit will do.
FitResultPtr FitScheduler::UpdateOnline(const Snapshot& now) {
  const FitResultPtr base = Latest();
  if (base == nullptr || base->revision().basis != now.revision.basis ||
      now.revision.ratings > kMostGrowthOnline * base->revision().ratings)
    return nullptr;
  if (updated_ == nullptr || updated_->base() != base) {
    online_.emplace(base->estimate(), base->record(), base->record().ratings.Current());
    updated_ = std::make_shared<const FitResult>(Snapshot{base->record(), base->revision()}, base,
                                                 base->estimate());
  }
  if (AgeOf(updated_->revision()) >= AgeOf(now.revision)) return updated_;
  online_->Add(now.record, now.record.ratings.PositionsFrom(
                               std::exchange(updated_, nullptr)->revision().ratings));
  if (online_->estimate() != nullptr)
    updated_ = std::make_shared<const FitResult>(
        now, base, learn::UpToDate(online_->estimate(), now.record.attributes));
  return updated_;
}

FitScheduler::Deferred<learn::EstimatePtr> FitScheduler::ForProposals(const Snapshot& now,
                                                                      std::vector<int> members) {
  const auto self = shared_from_this();
  if (IsSmall(now)) return [self, now](const StopSignal&) { return self->FollowCheckpoints(now); };
  if (Latest() == nullptr &&
      now.record.ratings.size() > static_cast<int>(kMostRatingsNear + kRatingsForScale) &&
      2 * members.size() < now.record.roster.size()) {
    RefitSoon(now);
    // Copying a large roster for each proposal is slow, but it lasts only until the fit is ready.
    return [self, now, members = std::move(members)](const StopSignal& stop) {
      return self->FitNear(now, members, stop);
    };
  }
  return [get_fit = For(now), attributes = now.record.attributes](
             const StopSignal& stop) -> absl::StatusOr<learn::EstimatePtr> {
    ASSIGN_OR_RETURN(const FitResultPtr fit, get_fit(stop));
    return learn::UpToDate(fit->estimate(), attributes);
  };
}

learn::EstimatePtr FitScheduler::FollowCheckpoints(const Snapshot& now) {
  const std::lock_guard lock(proposing_);
  if (followed_ == nullptr || AgeOf(now.revision) > AgeOf(estimator_at_)) {
    const auto changed = static_cast<double>(now.revision.attributes - estimator_from_.attributes);
    if (followed_ == nullptr || estimator_from_.basis != now.revision.basis ||
        changed > kShareOfNewAttributes * static_cast<double>(now.record.roster.size())) {
      estimator_ = learn::CheckpointedEstimator();
      estimator_from_ = now.revision;
    }
    followed_ = nullptr;  // If the fit throws, the next call starts afresh.
    followed_ = estimator_.Follow(now.record);
    estimator_at_ = now.revision;
  }
  return learn::UpToDate(followed_, now.record.attributes);
}

// One at a time, so that these leave a core to the fit of the whole session.
learn::EstimatePtr FitScheduler::FitNear(const Snapshot& now, const std::vector<int>& members,
                                         const StopSignal& stop) {
  const std::lock_guard lock(proposing_);
  if (const FitResultPtr fit = Latest())
    return learn::UpToDate(fit->estimate(), now.record.attributes);
  std::vector<bool> wanted(now.record.keys.size() + members.size());
  for (const int member : members) wanted[member] = true;
  std::vector<int> positions = now.record.ratings.Current();
  std::reverse(positions.begin(), positions.end());
  size_t kept = 0;
  std::erase_if(positions, [&](int at) {
    const auto& group = now.record.ratings[at].members;
    const bool keep =
        kept < kRatingsForScale ||
        (kept < kRatingsForScale + kMostRatingsNear &&
         std::any_of(group.begin(), group.end(), [&](int member) { return wanted[member]; }));
    kept += keep ? 1 : 0;
    return !keep;
  });
  return learn::Fit(now.record, positions, stop);
}

FitResultPtr FitScheduler::After(const SessionTransaction& transaction) {
  if (IsSmall(transaction)) return RunFit(transaction.Preview(), {});
  if (FitResultPtr latest = Latest()) return latest;
  Snapshot unrated = transaction.Preview();
  unrated.record.ratings = {};
  unrated.revision = {.uid = unrated.revision.uid, .basis = -1};
  return std::make_shared<const FitResult>(std::move(unrated), nullptr, StopSignal());
}

void FitScheduler::Committed(const Snapshot& now, const FitResultPtr& made) {
  if (made != nullptr && made->revision() == now.revision) Adopt(made);
  if (IsDue(now, Latest().get())) RefitSoon(now);
}

void FitScheduler::RefitSoon(const Snapshot& now) {
  const std::lock_guard lock(mutex_);
  if (std::exchange(refit_due_, true)) return;
  context_.task_pool.Schedule(RestBefore(now, latest_.get()), [weak = weak_from_this()] {
    if (const std::shared_ptr<FitScheduler> self = weak.lock()) self->Refit();
  });
}

void FitScheduler::Refit() {
  const StopSignal stop = context_.task_pool.stop();
  {
    // If the fit throws, the next write or read asks for another.
    const absl::Cleanup done = [this] {
      const std::lock_guard lock(mutex_);
      refit_due_ = false;
    };
    std::optional<Snapshot> snapshot = source_();
    // Calls have to wait for a first fit, and should share this one rather than make their own.
    std::unique_lock first(fitting_, std::defer_lock);
    if (snapshot && Latest() == nullptr && !IsSmall(*snapshot) && !stop.Acquire(first)) return;
    if (snapshot && IsDue(*snapshot, Latest().get())) {
      const FitResultPtr fit = RunFit(*std::move(snapshot), stop);
      if (stop.Stopped()) return;
      fit->convergence();
      Adopt(fit);
    }
  }
  if (const std::optional<Snapshot> snapshot = source_();
      snapshot && IsDue(*snapshot, Latest().get()))
    RefitSoon(*snapshot);
}

}  // namespace partita::session
