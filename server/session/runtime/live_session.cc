#include "server/session/runtime/live_session.h"

#include <algorithm>
#include <mutex>

#include "base/await.h"
#include "base/status_macros.h"
#include "core/learn/validation/measured_gain.h"
#include "server/session/runtime/write_batch.h"

namespace partita::session {

namespace {

// Once another replica has been seen to write, this many writes read the store first, since
// presuming would mostly fail.
constexpr int kCarefulWrites = 8;

constexpr size_t kLargestBatch = 256;

}  // namespace

// The jobs that share a commit, with what has to last until it is over.
struct LiveSession::Batch {
  std::shared_ptr<LiveSession> session;
  int64_t doubts = 0;  // The session's, when the batch began.
  std::vector<Job> jobs;
  std::optional<PresumedReader> reader;
  std::optional<WriteBatch> writes;
  store::Changes* changes = nullptr;
};

absl::Status LiveSession::Read(absl::FunctionRef<absl::Status(const ReadContext&)> read) {
  std::shared_lock lock(mutex_, std::defer_lock);
  bool current = false;
  if (store_.shared()) {
    ASSIGN_OR_RETURN(const store::SessionRow stored, store_.Find(key_));
    lock.lock();
    current = IsAt(stored);
  } else {
    lock.lock();
    current = loaded_ != nullptr && doubts_ == doubts_settled_;
  }
  if (!current || loaded_->state.needs_reload()) {
    lock.unlock();
    RETURN_IF_ERROR(Await<Outcome>([&](Done done) {
                      Enqueue({nullptr, std::move(done)});
                    }).status());
    lock.lock();
    if (loaded_ == nullptr) return absl::UnavailableError("the session could not be loaded");
  }
  return read({loaded_->state, *loaded_->fits, loaded_->validations});
}

absl::Status LiveSession::ReadAsLoaded(absl::FunctionRef<absl::Status(const ReadContext&)> read) {
  const std::shared_lock lock(mutex_);
  if (loaded_ == nullptr || doubts_ != doubts_settled_)
    return absl::UnavailableError("the session is not loaded");
  return read({loaded_->state, *loaded_->fits, loaded_->validations});
}

std::optional<learn::Settings> LiveSession::settings() const {
  const std::shared_lock lock(mutex_);
  return loaded_ == nullptr ? std::nullopt : std::optional(loaded_->state.settings());
}

bool LiveSession::ShowsHarm() {
  constexpr double kGrowthBetweenMeasurements = 1.02;
  std::shared_lock lock(mutex_);
  if (loaded_ == nullptr || loaded_->state.settings().holdout == 0) {
    measured_ = {};
    return shows_harm_ = false;
  }
  const Revision& now = loaded_->state.snapshot().revision;
  if (now.uid == measured_.uid && now.basis == measured_.basis &&
      now.ratings >= measured_.ratings &&
      now.ratings <= kGrowthBetweenMeasurements * measured_.ratings)
    return shows_harm_;
  measured_ = now;
  const learn::Record record = loaded_->state.record();
  lock.unlock();
  return shows_harm_ = learn::ShowsHarm(learn::MeasureGain(record));
}

bool LiveSession::IsAt(const store::SessionRow& row) const {
  return Follows(row) && loaded_->state.row().version >= row.version;
}

bool LiveSession::Follows(const store::SessionRow& row) const {
  return loaded_ != nullptr && loaded_->state.row().uid == row.uid &&
         loaded_->state.row().epoch == row.epoch;
}

void LiveSession::Enqueue(Job job) {
  std::unique_lock lock(queue_mutex_);
  queue_.push_back(std::move(job));
  if (std::exchange(running_, true)) return;
  lock.unlock();
  RunBatch();
}

absl::Status LiveSession::Guarded(absl::FunctionRef<absl::Status()> step) {
  try {
    return step();
  } catch (const std::exception& error) {
    const std::unique_lock lock(mutex_);
    loaded_.reset();
    return absl::InternalError(error.what());
  }
}

void LiveSession::RunBatch() {
  auto batch = std::make_shared<Batch>();
  batch->session = shared_from_this();
  batch->doubts = doubts_;
  {
    const auto alone = [](const Job& job) {
      return job.command != nullptr && job.command->exclusive;
    };
    const std::lock_guard lock(queue_mutex_);
    do {
      batch->jobs.push_back(std::move(queue_.front()));
      queue_.pop_front();
    } while (!queue_.empty() && batch->jobs.size() < kLargestBatch && !alone(batch->jobs[0]) &&
             !alone(queue_.front()));
  }
  const absl::Status planned = Guarded([&]() -> absl::Status {
    ASSIGN_OR_RETURN(batch->changes, PlanPresuming(*batch));
    return absl::OkStatus();
  });
  if (!planned.ok()) return Finish(batch, planned);
  store_.TryUpdate(*batch->changes, [this, batch](const absl::Status& status) {
    context_.threads.Run([this, batch, status] { Finish(batch, status); });
  });
}

void LiveSession::Finish(const std::shared_ptr<Batch>& batch, const absl::Status& presumed) {
  const absl::Status status = Guarded([&] {
    if (presumed.ok()) return Advance(std::move(*batch->changes), batch->writes->fit());
    if (!absl::IsAborted(presumed)) return presumed;
    const absl::Status first = Process(batch->jobs);
    // On SQLite, this is how a write learns that the session was deleted under it.
    return absl::IsAborted(first) ? Process(batch->jobs) : first;
  });
  status.ok() ? doubts_settled_.store(batch->doubts) : Doubt();
  batch->writes.reset();

  // The session is let go before any reply, so that a caller can drop it from memory.
  std::vector<Job> jobs = std::move(batch->jobs);
  std::shared_ptr<LiveSession> self = std::move(batch->session);
  {
    const std::lock_guard lock(queue_mutex_);
    running_ = !queue_.empty();
    if (running_) context_.threads.Run([self] { self->RunBatch(); });
  }
  self.reset();
  for (Job& job : jobs) job.done(status.ok() ? std::move(job.outcome) : status);
}

// Returns Aborted, and has then changed nothing, if the jobs must be planned on what the store
// says.
absl::StatusOr<store::Changes*> LiveSession::PlanPresuming(Batch& batch) {
  const auto must_read = [] { return absl::AbortedError("the store must be read first"); };
  careful_writes_ = std::max(0, careful_writes_ - 1);
  if (loaded_ == nullptr || doubts_ != doubts_settled_ || careful_writes_ > 0 ||
      loaded_->state.needs_reload())
    return must_read();
  batch.reader.emplace(store_, key_, loaded_->state.row(), *loaded_->recent_rounds);
  batch.writes.emplace(loaded_->state, *batch.reader, *loaded_->fits, *loaded_->validations);
  for (Job& job : batch.jobs) {
    if (job.command == nullptr) return must_read();
    RETURN_IF_ERROR(batch.writes->Add(*job.command, job.outcome));
    // A refusal may come from a state that trails, or be of a repeat that should get its first
    // reply.
    if (!job.outcome.ok()) return must_read();
  }
  return batch.writes->Conclude(loaded_->convergence);
}

absl::Status LiveSession::Process(std::vector<Job>& jobs) {
  const bool writes =
      std::any_of(jobs.begin(), jobs.end(), [](const Job& job) { return job.command != nullptr; });
  // A first load can be long, so it is done before taking the lock that other replicas wait for.
  if (loaded_ == nullptr || !writes)
    RETURN_IF_ERROR(
        store_.Read(key_, [&](store::SessionReader& reader) { return CatchUp(reader); }));
  if (!writes) return absl::OkStatus();

  std::optional<WriteBatch> batch;
  store::Changes* changes = nullptr;
  RETURN_IF_ERROR(store_.Update(
      key_, [&](store::SessionReader& reader) -> absl::StatusOr<const store::Changes*> {
        RETURN_IF_ERROR(CatchUp(reader));
        batch.emplace(loaded_->state, reader, *loaded_->fits, *loaded_->validations);
        for (Job& job : jobs) {
          if (job.command != nullptr) RETURN_IF_ERROR(batch->Add(*job.command, job.outcome));
        }
        ASSIGN_OR_RETURN(changes, batch->Conclude(loaded_->convergence));
        return changes;
      }));
  return changes == nullptr ? absl::OkStatus() : Advance(std::move(*changes), batch->fit());
}

absl::Status LiveSession::CatchUp(store::SessionReader& reader) {
  const store::SessionRow& stored = reader.row();
  // The session may be new here, its name may have been reused, or the database may have gone back
  // in time.
  if (!Follows(stored) || loaded_->state.needs_reload() ||
      loaded_->state.row().version > stored.version)
    return Load(reader);
  if (loaded_->state.row().version == stored.version) return absl::OkStatus();
  ASSIGN_OR_RETURN(store::Changes missed, reader.ChangesSince(loaded_->state.row()));
  careful_writes_ = kCarefulWrites;
  loaded_->recent_rounds.emplace(context_.round_retention);
  RETURN_IF_ERROR(Advance(std::move(missed), nullptr));
  return loaded_->state.record().ratings.current() > stored.feedback_count ? Load(reader)
                                                                           : absl::OkStatus();
}

absl::Status LiveSession::Load(store::SessionReader& reader) {
  ASSIGN_OR_RETURN(store::Changes all, reader.ChangesSince({}));
  auto loaded = std::make_unique<Loaded>();
  RETURN_IF_ERROR(loaded->state.Apply(std::move(all)));
  const auto snapshot = [weak = weak_from_this(), own = loaded.get()]() -> std::optional<Snapshot> {
    const std::shared_ptr<LiveSession> self = weak.lock();
    if (self == nullptr) return std::nullopt;
    const std::shared_lock reading(self->mutex_);
    return self->loaded_.get() == own ? std::optional(own->state.snapshot()) : std::nullopt;
  };
  loaded->fits = std::make_shared<FitScheduler>(context_.fits, snapshot);
  loaded->recent_rounds.emplace(context_.round_retention);
  loaded->validations = std::make_shared<ValidationScheduler>(context_.fits.task_pool);
  const std::unique_lock lock(mutex_);
  loaded_.swap(loaded);
  bytes_ = loaded_->state.Bytes();
  return absl::OkStatus();
}

absl::Status LiveSession::Advance(store::Changes changes, const FitResultPtr& made) {
  const std::unique_lock lock(mutex_);
  std::unique_ptr<Loaded> loaded = std::move(loaded_);  // It is lost if this fails in any way.
  loaded->recent_rounds->Note(changes.rounds);
  RETURN_IF_ERROR(loaded->state.Apply(std::move(changes)));
  loaded_ = std::move(loaded);
  bytes_ = loaded_->state.Bytes() + loaded_->recent_rounds->bytes();
  loaded_->fits->Committed(loaded_->state.snapshot(), made);
  return absl::OkStatus();
}

}  // namespace partita::session
