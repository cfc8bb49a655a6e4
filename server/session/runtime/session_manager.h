// The way in to a server's sessions. The functions of server/session/commands and
// server/session/queries hold the rules, and run them through this.
#pragma once

#include <atomic>
#include <functional>
#include <utility>
#include <vector>

#include "base/await.h"
#include "base/status_macros.h"
#include "server/api/limits.h"
#include "server/session/runtime/session_cache.h"
#include "server/session/state/stored_json.h"

namespace partita::session {

struct SessionOptions {
  int64_t most_sessions = 100'000;           // For each tenant.
  size_t most_ratings = api::kMostFeedback;  // In each session.
  size_t most_in_memory = 10'000;
  size_t most_bytes_in_memory = size_t{2} << 30;
  absl::Duration idle_time = absl::Minutes(10);
  absl::Duration round_retention = absl::Hours(90 * 24);
  absl::Duration request_id_retention = absl::Hours(7 * 24);
  std::function<void(double seconds)> on_fit = [](double) {};
};

// It owns the sessions that are in memory and the threads that fit them. It is thread-safe.
class SessionManager {
 public:
  using Plan = std::function<absl::Status(WriteContext&)>;

  SessionManager(store::Store& store, SessionOptions options);

  store::Store& store() { return store_; }
  const SessionOptions& options() const { return options_; }

  // Calls `read` on the session as it is now. Returns NotFound if there is no such session.
  absl::Status Read(const store::SessionKey& key,
                    absl::FunctionRef<absl::Status(const ReadContext&)> read);

  // Runs a write, and returns its reply once it is durable. A repeat of an earlier request returns
  // that request's reply instead. Command says what `exclusive`, `plan` and `finish` mean.
  template <typename Reply>
  absl::StatusOr<Reply> Write(const store::SessionKey& key, const api::RequestId& request,
                              bool exclusive, Plan plan,
                              const std::function<absl::StatusOr<Reply>(WriteContext&)>& finish) {
    return Await<absl::StatusOr<Reply>>([&](auto done) {
      StartWrite<Reply>(key, request, exclusive, std::move(plan), finish, std::move(done));
    });
  }

  // Write, for the calls that are too many to have a thread wait for each. `done` is as in
  // LiveSession::Submit.
  template <typename Reply>
  void StartWrite(const store::SessionKey& key, const api::RequestId& request, bool exclusive,
                  Plan plan, std::function<absl::StatusOr<Reply>(WriteContext&)> finish,
                  std::function<void(absl::StatusOr<Reply>)> done) {
    struct Call {
      Command command;
      absl::StatusOr<Reply> reply;
    };
    const auto call = std::make_shared<Call>();
    call->command = {request, exclusive, std::move(plan),
                     [&reply = call->reply, finish = std::move(finish)](WriteContext& write) {
                       return (reply = finish(write)).status();
                     },
                     [&reply = call->reply] { return Encode(*reply); }};
    cache_.Get(key)->Submit(call->command, [this, key, call, done = std::move(done)](
                                               const LiveSession::Outcome& stored) {
      ForgetIfMissing(key, stored.status());
      done(!stored.ok() ? stored.status()
           : *stored    ? Decode<Reply>(**stored)
                        : std::move(call->reply));
    });
  }

  // For work that follows from a `done`, and may be slow.
  void RunSoon(std::function<void()> task) { threads_.Run(std::move(task)); }

  // The usual kind of write: it has a transaction to itself, and replies with the session's counts.
  absl::StatusOr<api::SessionCounts> Change(const store::SessionKey& key,
                                            const api::RequestId& request, Plan plan);

  // For a write that tried to create a session and failed with `error`: returns the stored reply if
  // it repeats the request that did create it, and otherwise the error.
  absl::StatusOr<std::string> ReplayCreation(const store::SessionKey& key,
                                             const api::RequestId& request,
                                             const absl::Status& error);

  // The stored reply, if a write with this request's id has been made.
  LiveSession::Outcome FindReply(const store::SessionKey& key, const api::RequestId& request);

  // For a call that uses a session more than once. It says nothing of whether the session exists,
  // so the call passes its result to ForgetIfMissing after letting go.
  std::shared_ptr<LiveSession> Open(const store::SessionKey& key) { return cache_.Get(key); }
  void ForgetIfMissing(const store::SessionKey& key, const absl::Status& status);

  // Drops a session from memory. If a call is using it, it will check with the store next time.
  void Forget(const store::SessionKey& key) { cache_.Forget(key); }

  // Drops the sessions that are idle or too many from memory, and returns how many went.
  size_t EvictIdle();
  size_t in_memory() const { return cache_.size(); }

  // The sessions in memory whose holdout shows harm. It may be slow, and only one thread may call
  // it.
  std::vector<store::SessionKey> ShowingHarm();

  // Removes the copies of erased ids from the store's files. A long read can be in the way, so the
  // server calls Scrub again now and then until it has worked.
  void NoteErasure() { scrub_due_ = true; }
  void Scrub();

  // Drops a batch of expired rounds and receipts. Returns whether there may be more.
  absl::StatusOr<bool> Expire(absl::Time now);

 private:
  store::Store& store_;
  SessionOptions options_;
  std::atomic<bool> scrub_due_ = true;  // A crash may have cut one short.
  SessionContext context_;
  SessionCache cache_;
  // These are last, so that their tasks end before the rest goes.
  TaskPool task_pool_;
  ThreadPool threads_;
};

}  // namespace partita::session
