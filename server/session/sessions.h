// Everything that MatchingService does, without gRPC or Protobuf. Each method is the RPC of about
// the same name; proto/partita/v1/matching_service.proto states what they promise. Thread-safe.
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <vector>

#include "base/errors.h"
#include "core/learn/validation/history.h"
#include "server/api/page.h"
#include "server/api/request_id.h"
#include "server/session/archive/archive.h"
#include "server/session/queries/grouping.h"
#include "server/session/runtime/session_cache.h"

namespace partita {

struct SessionsOptions {
  int64_t most_sessions = 100'000;  // For each tenant.
  size_t most_in_memory = 10'000;
  absl::Duration idle_time = absl::Minutes(10);
  absl::Duration round_retention = absl::Hours(90 * 24);
  absl::Duration request_id_retention = absl::Hours(7 * 24);
  std::function<void(double seconds)> on_fit = [](double) {};
};

class Sessions {
 public:
  Sessions(Store& store, SessionsOptions options);

  absl::StatusOr<SessionView> Create(const SessionKey& key, const Ids& members,
                                     const Settings& settings, const RequestId& request);
  absl::StatusOr<SessionView> Get(const SessionKey& key);
  absl::StatusOr<Page<SessionView>> List(const std::string& tenant, const PageRequest& page);
  absl::StatusOr<SessionView> Update(
      const SessionKey& key, const std::function<absl::StatusOr<Settings>(const Settings&)>& edit,
      const RequestId& request);
  absl::Status Delete(const SessionKey& key, const RequestId& request);
  absl::StatusOr<History> GetHistory(const SessionKey& key, const StopSignal& stop);

  absl::StatusOr<SessionCounts> AddMembers(const SessionKey& key, const Ids& ids,
                                           const RequestId& request);
  absl::StatusOr<SessionCounts> RemoveMembers(const SessionKey& key, const Ids& ids, bool erase,
                                              const RequestId& request);
  absl::StatusOr<Page<MemberView>> ListMembers(const SessionKey& key, const PageRequest& page);

  absl::StatusOr<SessionCounts> SetStandingPairs(const SessionKey& key,
                                                 const std::vector<Ids>& lists, bool kept_apart,
                                                 const RequestId& request);
  absl::StatusOr<Page<Ids>> ListStandingPairs(const SessionKey& key, const PageRequest& page);

  absl::StatusOr<Round> Propose(const SessionKey& key, const PoolSpec& pool_spec,
                                const StopSignal& stop, const RequestId& request);
  absl::StatusOr<Round> GetRound(const SessionKey& key, int64_t id);
  absl::StatusOr<Page<Round>> ListRounds(const SessionKey& key, const PageRequest& page);
  absl::StatusOr<Round> Cancel(const SessionKey& key, int64_t id, const RequestId& request);
  absl::StatusOr<SessionCounts> Submit(const SessionKey& key, const std::vector<Feedback>& items,
                                       const RequestId& request);

  absl::StatusOr<ServedGrouping> GetGrouping(const SessionKey& key, const GroupingRequest& request);
  absl::StatusOr<std::vector<Belief>> Predict(const SessionKey& key, const std::vector<Ids>& groups,
                                              const StopSignal& stop = {});

  absl::Status Export(const SessionKey& key, const ArchiveSink& sink);

  // `next` gives the parts, and then nothing. `request` is read only after that, since its
  // fingerprint covers them all.
  absl::StatusOr<SessionCounts> Import(
      const SessionKey& key,
      const std::function<absl::StatusOr<std::optional<ArchivePart>>()>& next,
      const RequestId& request);

  // Housekeeping. EvictIdle returns how many sessions left memory, and Expire whether to call it
  // again at once.
  size_t EvictIdle();
  void Scrub();  // Finishes an erasure that a long read kept from the store's files.
  absl::StatusOr<bool> Expire(absl::Time now);
  size_t in_memory() const { return cache_.size(); }

 private:
  using Rule = std::function<absl::Status(LiveSession::WriteContext&)>;

  // Calls `use`, and does not let a name that is no session's take up memory.
  template <typename Use>
  auto With(const SessionKey& key, Use use) {
    auto result = use(*cache_.Get(key));
    if (IsMissing(result)) cache_.Forget(key);
    return result;
  }
  static bool IsMissing(const absl::Status& status) {
    return ReasonOf(status) == "SESSION_NOT_FOUND";
  }
  template <typename T>
  static bool IsMissing(const absl::StatusOr<T>& result) {
    return !result.ok() && IsMissing(result.status());
  }

  absl::Status Read(const SessionKey& key,
                    absl::FunctionRef<absl::Status(const LiveSession::View&)> read);
  absl::StatusOr<LiveSession::Written> Write(const SessionKey& key,
                                             const LiveSession::Write& write);

  // A write that has a transaction to itself and replies with a SessionCounts.
  absl::StatusOr<SessionCounts> Change(const SessionKey& key, const RequestId& request, Rule rule);

  // The reply to an earlier request that made the session; `exists` if there was none.
  absl::StatusOr<std::string> ReplayCreation(const SessionKey& key, const RequestId& request,
                                             const absl::Status& exists);

  absl::StatusOr<Page<Round>> ReadRounds(
      const SessionKey& key,
      absl::FunctionRef<absl::StatusOr<Page<NumberedRound>>(SessionReader&)> select);

  Store& store_;
  SessionsOptions options_;
  std::atomic<bool> scrub_due_ = true;  // A crash may have cut one short.
  FitContext fit_context_;
  SessionCache cache_;
  TaskPool task_pool_;  // Last, so that its tasks end before the rest goes.
};

}  // namespace partita
