#pragma once

#include <functional>
#include <memory>
#include <shared_mutex>
#include <span>
#include <string>

#include "base/group_commit.h"
#include "server/session/fitting/fit_scheduler.h"
#include "server/session/queries/status.h"
#include "server/store/store.h"

namespace partita {

// The stored reply if `receipt` is of the same request; InvalidArgument if it is of another.
absl::StatusOr<std::string> Replay(const Receipt& receipt, const RequestId& request);

// One session while it is in memory: keeps its image in step with the store, and takes its writes.
//
// Writes that arrive together are planned one after another on one draft, and share a commit. The
// image changes only after the commit, and in the same way as when it catches up with another
// replica's writes. Thread-safe.
class LiveSession : public std::enable_shared_from_this<LiveSession> {
 public:
  // What a write's rule is given.
  struct Desk {
    Draft& draft;
    SessionReader& reader;
    Analyst& analyst;
  };

  struct Write {
    RequestId request;
    bool alone = true;  // Whether it needs a draft to itself.
    // Applies the rule. It may be called again, on a new draft, if the commit has to be retried.
    std::function<absl::Status(Desk&)> plan;
    // Encodes the reply, once the draft is complete. The analysis is of the draft, or null.
    std::function<absl::StatusOr<std::string>(Desk&, AnalysisPtr&)> reply;
  };

  struct Written {
    std::string reply;
    bool replayed = false;
  };

  // What a read is given. It holds up writes, so anything slow belongs after it.
  struct View {
    const Image& image;
    const std::shared_ptr<Analyst>& analyst;

    Facts facts() const { return {image.row(), image.snapshot().stamp, image.ratings_of_rounds()}; }
    Analyst::Promise analysis() const { return analyst->Later(image.snapshot()); }
  };

  LiveSession(SessionKey key, Store& store, const Workshop& workshop)
      : key_(std::move(key)), store_(store), workshop_(workshop) {}

  absl::StatusOr<Written> Apply(const Write& write);

  // Calls `read` on an image that has every write acknowledged before now, by any replica.
  absl::Status Read(absl::FunctionRef<absl::Status(const View&)> read);

 private:
  struct Job {
    const Write* write;  // Null to catch up only.
    absl::StatusOr<Written> result;
  };

  void Run(Job& job);
  absl::Status Process(std::span<Job* const> jobs);
  absl::Status CatchUp(SessionReader& reader);
  absl::Status Advance(Changes changes, const AnalysisPtr& made);
  bool IsAt(const SessionRow& row) const;
  bool Follows(const SessionRow& row) const;  // Whether the image is of the same history.

  const SessionKey key_;
  Store& store_;
  const Workshop& workshop_;
  Combiner<Job> jobs_;

  // Only the thread that is running jobs changes these, so it reads them without the lock.
  mutable std::shared_mutex mutex_;
  std::unique_ptr<Image> image_;  // Null until loaded.
  std::shared_ptr<Analyst> analyst_;
};

}  // namespace partita
