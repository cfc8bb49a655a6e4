// One session while it is in memory.
#pragma once

#include <memory>
#include <optional>
#include <shared_mutex>
#include <span>

#include "absl/base/thread_annotations.h"
#include "absl/functional/function_ref.h"
#include "base/group_commit.h"
#include "server/session/fitting/convergence_policy.h"
#include "server/session/runtime/command.h"
#include "server/session/runtime/presumed_reader.h"
#include "server/session/runtime/proposal_queue.h"

namespace partita::session {

// Keeps the session's state in step with the store, and takes its writes and reads.
//
// Writes that arrive together are planned one after another on one transaction, and share a commit.
// A commit is first tried without reading anything, as presumed_reader.h explains. The state
// changes only after the commit. It is thread-safe.
class LiveSession : public std::enable_shared_from_this<LiveSession> {
 public:
  // The stored reply, if the command repeated an earlier request and so was not run.
  using Outcome = absl::StatusOr<std::optional<std::string>>;

  LiveSession(store::SessionKey key, store::Store& store, const FitContext& fit_context,
              absl::Duration round_retention)
      : key_(std::move(key)),
        store_(store),
        fit_context_(fit_context),
        round_retention_(round_retention) {}

  const store::SessionKey& key() const { return key_; }

  // Returns once the command's changes are durable, or it has failed.
  Outcome Execute(const Command& command);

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

  // About how much memory the session takes.
  size_t bytes() const { return bytes_; }

 private:
  struct Job {
    const Command* command;  // It is null for a job that only catches up.
    Outcome outcome;
  };

  // Everything that is dropped when the session has to be loaded anew.
  struct Loaded {
    SessionState state;
    std::shared_ptr<FitScheduler> fits;
    std::shared_ptr<ValidationScheduler> validations;
    ConvergencePolicy convergence;
    std::optional<RecentRounds> recent_rounds;
  };

  void Run(Job& job);
  absl::Status Process(std::span<Job* const> jobs);
  absl::Status ProcessPresuming(std::span<Job* const> jobs);
  absl::Status CatchUp(store::SessionReader& reader);
  absl::Status Load(store::SessionReader& reader);
  absl::Status Advance(store::Changes changes, const FitResultPtr& made);

  // Whether the state is of the same history as `row`, and whether it has also reached it.
  bool Follows(const store::SessionRow& row) const;
  bool IsAt(const store::SessionRow& row) const;

  const store::SessionKey key_;
  store::Store& store_;
  const FitContext& fit_context_;
  const absl::Duration round_retention_;
  ProposalQueue proposals_;
  GroupCommit<Job> jobs_;

  // The state is known to be the stored one, as far as this replica can tell, while these are
  // equal.
  std::atomic<int64_t> doubts_ = 1;
  std::atomic<int64_t> doubts_settled_ = 0;

  // It counts down the writes that read first because another replica has written lately. Only the
  // thread that is running jobs touches it.
  int careful_writes_ = 0;

  std::atomic<size_t> bytes_ = 0;
  Revision measured_;  // These two belong to the thread that calls ShowsHarm.
  bool shows_harm_ = false;

  // Only the thread that is running jobs changes `loaded_`, so that thread reads it without a lock.
  mutable std::shared_mutex mutex_;
  std::unique_ptr<Loaded> loaded_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace partita::session
