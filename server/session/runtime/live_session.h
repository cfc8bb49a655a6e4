// One session while it is in memory.
#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <shared_mutex>
#include <span>

#include "absl/base/thread_annotations.h"
#include "absl/functional/function_ref.h"
#include "base/thread_pool.h"
#include "server/session/fitting/convergence_policy.h"
#include "server/session/runtime/command.h"
#include "server/session/runtime/presumed_reader.h"
#include "server/session/runtime/proposal_queue.h"
#include "server/session/runtime/write_batch.h"

namespace partita::session {

// What all of a server's sessions share.
struct SessionContext {
  store::Store& store;
  ThreadPool& threads;  // For the writes.
  FitContext fits;
  absl::Duration round_retention;
};

// Keeps the session's state in step with the store, and takes its writes and reads.
//
// Writes that arrive together are planned one after another on one transaction, and share a commit.
// A commit is first tried without reading anything, as presumed_reader.h explains. The state
// changes only after the commit. It is thread-safe.
class LiveSession : public std::enable_shared_from_this<LiveSession> {
 public:
  using Outcome = WriteBatch::Outcome;

  LiveSession(store::SessionKey key, const SessionContext& context)
      : key_(std::move(key)), store_(context.store), context_(context) {}

  const store::SessionKey& key() const { return key_; }

  // Queues a command, which must last until `done` is called. That happens on some thread once its
  // changes are durable or it has failed, and it should be quick: other replies wait for it.
  using Done = std::function<void(Outcome)>;
  void Submit(const Command& command, Done done) { Enqueue({&command, std::move(done)}); }

  // Calls `read` on a state that has every write acknowledged before now, by any replica.
  absl::Status Read(absl::FunctionRef<absl::Status(const ReadContext&)> read);

  // The same on the state as it is in memory, which may trail. It fails if there is none.
  absl::Status ReadAsLoaded(absl::FunctionRef<absl::Status(const ReadContext&)> read);
  std::optional<learn::Settings> settings() const;

  ProposalQueue& proposals() { return proposals_; }

  // Says that the store may have changed behind its back, as when the session has been deleted.
  void Doubt() { ++doubts_; }

  // Whether the holdout shows harm. It measures again once the ratings have grown by a few percent,
  // which costs sorting them. Only one thread may call it.
  bool ShowsHarm();
  bool showed_harm() const { return shows_harm_; }  // What ShowsHarm last said.

  // About how much memory the session takes.
  size_t bytes() const { return bytes_; }

 private:
  struct Job {
    const Command* command;  // It is null for a job that only catches up.
    Done done;
    Outcome outcome = std::nullopt;
  };
  struct Batch;

  // Everything that is dropped when the session has to be loaded anew.
  struct Loaded {
    SessionState state;
    std::shared_ptr<FitScheduler> fits;
    std::shared_ptr<ValidationScheduler> validations;
    ConvergencePolicy convergence;
    std::optional<RecentRounds> recent_rounds;
  };

  void Enqueue(Job job);
  void RunBatch();
  void Finish(const std::shared_ptr<Batch>& batch, const absl::Status& presumed);
  absl::Status Process(std::vector<Job>& jobs);
  absl::StatusOr<store::Changes*> PlanPresuming(Batch& batch);
  absl::Status Guarded(absl::FunctionRef<absl::Status()> step);
  absl::Status CatchUp(store::SessionReader& reader);
  absl::Status Load(store::SessionReader& reader);
  absl::Status Advance(store::Changes changes, const FitResultPtr& made);

  // Whether the state is of the same history as `row`, and whether it has also reached it.
  bool Follows(const store::SessionRow& row) const;
  bool IsAt(const store::SessionRow& row) const;

  const store::SessionKey key_;
  store::Store& store_;
  const SessionContext& context_;
  ProposalQueue proposals_;

  // One batch of jobs runs at a time, and no thread waits for its commit.
  std::mutex queue_mutex_;
  std::deque<Job> queue_ ABSL_GUARDED_BY(queue_mutex_);
  bool running_ ABSL_GUARDED_BY(queue_mutex_) = false;

  // The state is known to be the stored one, as far as this replica can tell, while these are
  // equal.
  std::atomic<int64_t> doubts_ = 1;
  std::atomic<int64_t> doubts_settled_ = 0;

  // It counts down the writes that read first because another replica has written lately. Only the
  // thread that is running jobs touches it.
  int careful_writes_ = 0;

  std::atomic<size_t> bytes_ = 0;
  Revision measured_;  // It belongs to the thread that calls ShowsHarm.
  std::atomic<bool> shows_harm_ = false;

  // Only the thread that is running jobs changes `loaded_`, so that thread reads it without a lock.
  mutable std::shared_mutex mutex_;
  std::unique_ptr<Loaded> loaded_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace partita::session
