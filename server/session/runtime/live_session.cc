#include "server/session/runtime/live_session.h"

#include <algorithm>
#include <exception>
#include <mutex>
#include <optional>
#include <utility>

#include "absl/time/clock.h"
#include "base/errors.h"
#include "base/status_macros.h"
#include "base/text.h"

namespace partita::session {
namespace {

// The writes of one commit.
class Batch {
 public:
  using Result = absl::StatusOr<LiveSession::Written>;

  Batch(const SessionState& state, store::SessionReader& reader, FitScheduler& scheduler)
      : transaction_(state, absl::Now()), context_{transaction_, reader, scheduler} {}

  // Sets `result` now if the write fails or is a repeat of a stored one, and otherwise in Conclude.
  // Returns an error only if the store has failed, which ends the whole batch.
  absl::Status Add(const LiveSession::Write& write, Result& result) {
    const api::RequestId& request = write.request;
    if (!request.id.empty()) {
      ASSIGN_OR_RETURN(const std::optional<store::Receipt> receipt,
                       context_.reader.FindReceipt(request.id));
      if (receipt || twins_.contains(request.id)) {
        if (receipt) result = Replayed(*receipt, request);
        if (!receipt) repeats_.push_back({&write, &result});
        return absl::OkStatus();
      }
    }
    absl::Status planned = write.plan(context_);
    if (absl::IsUnavailable(planned) || absl::IsAborted(planned) || absl::IsInternal(planned))
      return planned;
    if (!planned.ok()) {
      result = std::move(planned);
      return absl::OkStatus();
    }
    accepted_.push_back({&write, &result});
    if (!request.id.empty()) twins_[request.id];
    return absl::OkStatus();
  }

  // The changes to commit, or null if there are none.
  absl::StatusOr<store::Changes*> Conclude() {
    if (accepted_.empty()) return nullptr;
    transaction_.SetConverged(context_.scheduler.ConvergedAfter(transaction_, fit_));
    for (const auto& [write, result] : accepted_) {
      ASSIGN_OR_RETURN(std::string reply, write->reply(context_, fit_));
      if (const api::RequestId& request = write->request; !request.id.empty()) {
        transaction_.AddReceipt(twins_[request.id] = {request.id, request.fingerprint, reply,
                                                      transaction_.row().update_time});
      }
      *result = LiveSession::Written{std::move(reply)};
    }
    for (const auto& [write, result] : repeats_)
      *result = Replayed(twins_[write->request.id], write->request);
    return &transaction_.Finish();
  }

  const FitResultPtr& fit() const { return fit_; }

 private:
  static Result Replayed(const store::Receipt& receipt, const api::RequestId& request) {
    ASSIGN_OR_RETURN(std::string reply, api::Replay(receipt, request));
    return LiveSession::Written{std::move(reply), true};
  }

  SessionTransaction transaction_;
  LiveSession::WriteContext context_;
  FitResultPtr fit_;
  std::vector<std::pair<const LiveSession::Write*, Result*>> accepted_;
  std::vector<std::pair<const LiveSession::Write*, Result*>> repeats_;  // Of accepted ones.
  absl::flat_hash_map<std::string, store::Receipt> twins_;              // By request id.
};

}  // namespace

absl::StatusOr<LiveSession::Written> LiveSession::Apply(const Write& write) {
  Job job{&write, absl::UnknownError("not run")};
  Run(job);
  return std::move(job.result);
}

absl::Status LiveSession::Read(absl::FunctionRef<absl::Status(const View&)> read) {
  ASSIGN_OR_RETURN(const store::SessionRow stored, store_.Find(key_));
  std::shared_lock lock(mutex_);
  if (!IsAt(stored)) {
    lock.unlock();
    Job job{nullptr, Written()};
    Run(job);
    RETURN_IF_ERROR(job.result.status());
    lock.lock();
    if (state_ == nullptr) return absl::UnavailableError("the session could not be loaded");
  }
  return read({*state_, scheduler_});
}

bool LiveSession::IsAt(const store::SessionRow& row) const {
  return Follows(row) && state_->row().version >= row.version;
}

bool LiveSession::Follows(const store::SessionRow& row) const {
  return state_ != nullptr && state_->row().uid == row.uid && state_->row().epoch == row.epoch;
}

void LiveSession::Run(Job& job) {
  using Sharing = GroupCommit<Job>::Sharing;
  const bool alone = job.write != nullptr && job.write->alone;
  jobs_.Run(job, alone ? Sharing::kAlone : Sharing::kShared, [this](std::span<Job* const> jobs) {
    absl::Status status;
    try {
      status = Process(jobs);
      // On SQLite, this is how a write learns that the session was deleted under it.
      if (absl::IsAborted(status)) status = Process(jobs);
    } catch (const std::exception& error) {
      status = absl::InternalError(error.what());
      const std::unique_lock lock(mutex_);
      state_.reset();
    }
    if (status.ok()) return;
    for (Job* failed : jobs) failed->result = status;
  });
}

absl::Status LiveSession::Process(std::span<Job* const> jobs) {
  const bool writes =
      std::any_of(jobs.begin(), jobs.end(), [](const Job* job) { return job->write != nullptr; });
  // A first load can be long, so it is done before taking the lock that other replicas wait for.
  if (state_ == nullptr || !writes) {
    RETURN_IF_ERROR(
        store_.Read(key_, [&](store::SessionReader& reader) { return CatchUp(reader); }));
  }
  if (!writes) return absl::OkStatus();
  std::optional<Batch> batch;
  store::Changes* changes = nullptr;
  RETURN_IF_ERROR(store_.Update(
      key_, [&](store::SessionReader& reader) -> absl::StatusOr<const store::Changes*> {
        RETURN_IF_ERROR(CatchUp(reader));
        batch.emplace(*state_, reader, *scheduler_);
        for (Job* job : jobs) {
          if (job->write != nullptr) RETURN_IF_ERROR(batch->Add(*job->write, job->result));
        }
        ASSIGN_OR_RETURN(changes, batch->Conclude());
        return changes;
      }));
  return changes == nullptr ? absl::OkStatus() : Advance(std::move(*changes), batch->fit());
}

absl::Status LiveSession::CatchUp(store::SessionReader& reader) {
  const store::SessionRow& stored = reader.row();
  const bool same_session = Follows(stored) && !state_->bloated();
  if (same_session && state_->row().version == stored.version) return absl::OkStatus();
  if (same_session && state_->row().version < stored.version) {
    ASSIGN_OR_RETURN(store::Changes missed, reader.ChangesSince(state_->row()));
    return Advance(std::move(missed), nullptr);
  }
  // Or else it is new here, or its name has been reused, or the database may have gone back in
  // time.
  ASSIGN_OR_RETURN(store::Changes all, reader.ChangesSince({}));
  auto state = std::make_unique<SessionState>();
  RETURN_IF_ERROR(state->Apply(std::move(all)));
  const std::unique_lock lock(mutex_);
  scheduler_ = std::make_shared<FitScheduler>(
      fit_context_, [weak = weak_from_this(), own = state.get()]() -> std::optional<Snapshot> {
        const std::shared_ptr<LiveSession> self = weak.lock();
        if (self == nullptr) return std::nullopt;
        const std::shared_lock reading(self->mutex_);
        return self->state_.get() == own ? std::optional(own->snapshot()) : std::nullopt;
      });
  state_ = std::move(state);
  return absl::OkStatus();
}

absl::Status LiveSession::Advance(store::Changes changes, const FitResultPtr& made) {
  const std::unique_lock lock(mutex_);
  std::unique_ptr<SessionState> state = std::move(state_);  // It is lost if this fails in any way.
  RETURN_IF_ERROR(state->Apply(std::move(changes)));
  state_ = std::move(state);
  scheduler_->Committed(state_->snapshot(), made);
  return absl::OkStatus();
}

}  // namespace partita::session
