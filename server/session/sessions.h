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

namespace partita::session {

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
  Sessions(store::Store& store, SessionsOptions options);

  absl::StatusOr<api::SessionView> Create(const store::SessionKey& key, const api::Ids& members,
                                          const learn::Settings& settings,
                                          const api::RequestId& request);
  absl::StatusOr<api::SessionView> Get(const store::SessionKey& key);
  absl::StatusOr<api::Page<api::SessionView>> List(const std::string& tenant,
                                                   const api::PageRequest& page);
  absl::StatusOr<api::SessionView> Update(
      const store::SessionKey& key,
      const std::function<absl::StatusOr<learn::Settings>(const learn::Settings&)>& edit,
      const api::RequestId& request);
  absl::Status Delete(const store::SessionKey& key, const api::RequestId& request);
  absl::StatusOr<learn::History> GetHistory(const store::SessionKey& key, const StopSignal& stop);

  absl::StatusOr<api::SessionCounts> AddMembers(const store::SessionKey& key, const api::Ids& ids,
                                                const api::RequestId& request);
  absl::StatusOr<api::SessionCounts> RemoveMembers(const store::SessionKey& key,
                                                   const api::Ids& ids, bool erase,
                                                   const api::RequestId& request);
  absl::StatusOr<api::Page<api::MemberView>> ListMembers(const store::SessionKey& key,
                                                         const api::PageRequest& page);

  absl::StatusOr<api::SessionCounts> SetStandingPairs(const store::SessionKey& key,
                                                      const std::vector<api::Ids>& lists,
                                                      bool kept_apart,
                                                      const api::RequestId& request);
  absl::StatusOr<api::Page<api::Ids>> ListStandingPairs(const store::SessionKey& key,
                                                        const api::PageRequest& page);

  absl::StatusOr<api::Round> Propose(const store::SessionKey& key, const api::PoolSpec& pool_spec,
                                     const StopSignal& stop, const api::RequestId& request);
  absl::StatusOr<api::Round> GetRound(const store::SessionKey& key, int64_t id);
  absl::StatusOr<api::Page<api::Round>> ListRounds(const store::SessionKey& key,
                                                   const api::PageRequest& page);
  absl::StatusOr<api::Round> Cancel(const store::SessionKey& key, int64_t id,
                                    const api::RequestId& request);
  absl::StatusOr<api::SessionCounts> Submit(const store::SessionKey& key,
                                            const std::vector<api::Feedback>& items,
                                            const api::RequestId& request);

  absl::StatusOr<api::ServedGrouping> GetGrouping(const store::SessionKey& key,
                                                  const GroupingRequest& request);
  absl::StatusOr<std::vector<Belief>> Predict(const store::SessionKey& key,
                                              const std::vector<api::Ids>& groups,
                                              const StopSignal& stop = {});

  absl::Status Export(const store::SessionKey& key, const ArchiveSink& sink);

  // `next` gives the parts, and then nothing. `request` is read only after that, since its
  // fingerprint covers them all.
  absl::StatusOr<api::SessionCounts> Import(
      const store::SessionKey& key,
      const std::function<absl::StatusOr<std::optional<ArchivePart>>()>& next,
      const api::RequestId& request);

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
  auto With(const store::SessionKey& key, Use use) {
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

  absl::Status Read(const store::SessionKey& key,
                    absl::FunctionRef<absl::Status(const LiveSession::View&)> read);
  absl::StatusOr<LiveSession::Written> Write(const store::SessionKey& key,
                                             const LiveSession::Write& write);

  // A write that has a transaction to itself and replies with a SessionCounts.
  absl::StatusOr<api::SessionCounts> Change(const store::SessionKey& key,
                                            const api::RequestId& request, Rule rule);

  // The reply to an earlier request that made the session; `exists` if there was none.
  absl::StatusOr<std::string> ReplayCreation(const store::SessionKey& key,
                                             const api::RequestId& request,
                                             const absl::Status& exists);

  absl::StatusOr<api::Page<api::Round>> ReadRounds(
      const store::SessionKey& key,
      absl::FunctionRef<absl::StatusOr<api::Page<NumberedRound>>(store::SessionReader&)> select);

  store::Store& store_;
  SessionsOptions options_;
  std::atomic<bool> scrub_due_ = true;  // A crash may have cut one short.
  FitContext fit_context_;
  SessionCache cache_;
  TaskPool task_pool_;  // Last, so that its tasks end before the rest goes.
};

}  // namespace partita::session
