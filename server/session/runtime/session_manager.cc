#include "server/session/runtime/session_manager.h"

#include "base/errors.h"

namespace partita::session {
namespace {

// With two, one long fit does not hold up every other session's.
constexpr int kFittingThreads = 2;

// An import that has added nothing for this long is taken to have died with its server.
constexpr absl::Duration kAbandonedImportAge = absl::Hours(1);

}  // namespace

SessionManager::SessionManager(store::Store& store, SessionOptions options)
    : store_(store),
      options_(std::move(options)),
      context_{store, threads_, {task_pool_, options_.on_fit}, options_.round_retention},
      cache_(context_),
      task_pool_(kFittingThreads, TaskPool::Priority::kLow) {}

// A name that is no session's must not take up memory.
void SessionManager::ForgetIfMissing(const store::SessionKey& key, const absl::Status& status) {
  if (!status.ok() && ReasonOf(status) == "SESSION_NOT_FOUND") cache_.Forget(key);
}

absl::Status SessionManager::Read(const store::SessionKey& key,
                                  absl::FunctionRef<absl::Status(const ReadContext&)> read) {
  absl::Status status = cache_.Get(key)->Read(read);
  ForgetIfMissing(key, status);
  return status;
}

absl::StatusOr<api::SessionCounts> SessionManager::Change(const store::SessionKey& key,
                                                          const api::RequestId& request,
                                                          Plan plan) {
  return Write<api::SessionCounts>(key, request, /*exclusive=*/true, std::move(plan),
                                   [](WriteContext& write) { return write.transaction.counts(); });
}

absl::StatusOr<std::string> SessionManager::ReplayCreation(const store::SessionKey& key,
                                                           const api::RequestId& request,
                                                           const absl::Status& error) {
  if (request.id.empty() || !absl::IsAlreadyExists(error)) return error;
  ASSIGN_OR_RETURN(std::optional<std::string> reply, FindReply(key, request));
  if (!reply) return error;
  return *std::move(reply);
}

LiveSession::Outcome SessionManager::FindReply(const store::SessionKey& key,
                                               const api::RequestId& request) {
  std::optional<store::Receipt> receipt;
  RETURN_IF_ERROR(store_.Read(key, [&](store::SessionReader& reader) -> absl::Status {
    ASSIGN_OR_RETURN(receipt, reader.FindReceipt(request.id));
    return absl::OkStatus();
  }));
  if (!receipt) return std::nullopt;
  return api::Replay(*receipt, request);
}

std::vector<store::SessionKey> SessionManager::ShowingHarm() {
  std::vector<store::SessionKey> keys;
  for (const std::weak_ptr<LiveSession>& entry : cache_.All()) {
    const std::shared_ptr<LiveSession> session = entry.lock();
    if (session != nullptr && session->ShowsHarm()) keys.push_back(session->key());
  }
  return keys;
}

void SessionManager::Scrub() {
  if (scrub_due_.exchange(false) && !store_.Scrub().ok()) scrub_due_ = true;
}

size_t SessionManager::EvictIdle() {
  return cache_.Evict(absl::ToDoubleSeconds(options_.idle_time), options_.most_in_memory,
                      options_.most_bytes_in_memory);
}

absl::StatusOr<bool> SessionManager::Expire(absl::Time now) {
  return store_.Expire({.rounds = absl::ToUnixMicros(now - options_.round_retention),
                        .receipts = absl::ToUnixMicros(now - options_.request_id_retention),
                        .staged = absl::ToUnixMicros(now - kAbandonedImportAge)});
}

}  // namespace partita::session
