#pragma once

#include <functional>
#include <memory>
#include <shared_mutex>
#include <span>
#include <string>

#include "base/group_commit.h"
#include "server/api/request_id.h"
#include "server/session/fitting/fit_scheduler.h"
#include "server/session/queries/status.h"
#include "server/store/store.h"

namespace partita::session {

// One session while it is in memory: keeps its state in step with the store, and takes its writes.
//
// Writes that arrive together are planned one after another on one transaction, and share a commit.
// The state changes only after the commit, and in the same way as when it catches up with another
// replica's writes. Thread-safe.
class LiveSession : public std::enable_shared_from_this<LiveSession> {
 public:
  // What a write's rule is given.
  struct WriteContext {
    SessionTransaction& transaction;
    store::SessionReader& reader;
    FitScheduler& scheduler;
  };

  struct Write {
    api::RequestId request;
    bool alone = true;  // Whether it needs a transaction to itself.
    // Applies the rule. It may be called again, on a new transaction, if the commit has to be
    // retried.
    std::function<absl::Status(WriteContext&)> plan;
    // Encodes the reply, once the transaction is complete. The fit is of the transaction, or null.
    std::function<absl::StatusOr<std::string>(WriteContext&, FitResultPtr&)> reply;
  };

  struct Written {
    std::string reply;
    bool replayed = false;
  };

  // What a read is given. It holds up writes, so anything slow belongs after it.
  struct View {
    const SessionState& state;
    const std::shared_ptr<FitScheduler>& scheduler;

    SessionTotals totals() const {
      return {state.row(), state.snapshot().revision, state.ratings_of_rounds()};
    }
    FitScheduler::Promise fit() const { return scheduler->Later(state.snapshot()); }
  };

  LiveSession(store::SessionKey key, store::Store& store, const FitContext& fit_context)
      : key_(std::move(key)), store_(store), fit_context_(fit_context) {}

  absl::StatusOr<Written> Apply(const Write& write);

  // Calls `read` on an state that has every write acknowledged before now, by any replica.
  absl::Status Read(absl::FunctionRef<absl::Status(const View&)> read);

 private:
  struct Job {
    const Write* write;  // Null to catch up only.
    absl::StatusOr<Written> result;
  };

  void Run(Job& job);
  absl::Status Process(std::span<Job* const> jobs);
  absl::Status CatchUp(store::SessionReader& reader);
  absl::Status Advance(store::Changes changes, const FitResultPtr& made);
  bool IsAt(const store::SessionRow& row) const;
  bool Follows(const store::SessionRow& row) const;  // Whether the state is of the same history.

  const store::SessionKey key_;
  store::Store& store_;
  const FitContext& fit_context_;
  GroupCommit<Job> jobs_;

  // Only the thread that is running jobs changes these, so it reads them without the lock.
  mutable std::shared_mutex mutex_;
  std::unique_ptr<SessionState> state_;  // Null until loaded.
  std::shared_ptr<FitScheduler> scheduler_;
};

}  // namespace partita::session
