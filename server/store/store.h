// The seam between sessions and the database.
//
// Every write is atomic, and durable when it returns OK. After an error a write may or may not have
// happened: a commit's answer can be lost. Errors are Unavailable if trying again may help,
// ResourceExhausted for a full disk, and DataLoss for corruption. Everything is thread-safe.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "server/store/rows.h"

namespace partita::store {

// The parts of one session that a write reads, as of one moment.
class CommandReader {
 public:
  virtual ~CommandReader() = default;

  virtual const SessionRow& row() const = 0;

  // Up to `limit` rounds from number `first` on, ascending; fewer if they are large.
  virtual absl::StatusOr<std::vector<RoundRow>> Rounds(int64_t first, int limit) = 0;

  virtual absl::StatusOr<std::optional<Receipt>> FindReceipt(const std::string& request_id) = 0;
};

// All of one session, as of one moment.
class SessionReader : public CommandReader {
 public:
  // What has changed since the session's row was `known`; everything, for a default row.
  virtual absl::StatusOr<Changes> ChangesSince(const SessionRow& known) = 0;

  // Up to `limit` receipts with ids after `after`, from writes up to `version`.
  virtual absl::StatusOr<std::vector<Receipt>> Receipts(const std::string& after, int64_t version,
                                                        int limit) = 0;
};

// Rows older than these times are dropped.
struct Expiry {
  int64_t rounds = 0;
  int64_t receipts = 0;
  int64_t staged = 0;  // By when they were last added to.
};

// Told of each "read" or "write": how long it took, and the code if the database itself failed.
using StoreObserver = std::function<void(const char* kind, absl::StatusCode code, double seconds)>;

struct StoreOptions {
  absl::Duration timeout =
      absl::Seconds(30);  // A PostgreSQL statement is cancelled after this long.
  StoreObserver observer;
  std::function<void(const std::string&)> warn = [](const std::string&) {};
};

class Store {
 public:
  // Opens a postgresql:// URL, or else a SQLite file, and creates or migrates its schema.
  // FailedPrecondition if the schema is newer than this build's, or another server has the file.
  static absl::StatusOr<std::unique_ptr<Store>> Open(const std::string& location,
                                                     const StoreOptions& options = {});

  virtual ~Store() = default;

  // Makes a durable write that changes nothing, to find out whether a real one would succeed. It
  // also looks at the schema. Once that is newer than this build's, all writes are refused.
  virtual absl::Status TryWriting() = 0;

  // Those that take a key return NotFound if there is no such session.

  // AlreadyExists if the name is taken; ResourceExhausted if the tenant has `most_sessions`.
  virtual absl::Status Create(const SessionKey& key, const Changes& first,
                              int64_t most_sessions) = 0;

  virtual absl::StatusOr<SessionRow> Find(const SessionKey& key) = 0;
  virtual absl::StatusOr<std::vector<SessionRow>> List(const std::string& tenant,
                                                       const std::string& after_name,
                                                       int limit) = 0;

  virtual absl::Status Read(const SessionKey& key,
                            absl::FunctionRef<absl::Status(SessionReader&)> read) = 0;

  // When each of these sessions last changed, by uid. One that has been deleted is missing, or has
  // 0.
  virtual absl::StatusOr<absl::flat_hash_map<int64_t, int64_t>> UpdateTimes(
      std::span<const int64_t> uids) = 0;

  // Calls `plan`, and writes the changes that it returns, if it returns any. Their version must be
  // the row's plus one. No other server changes the session in between; within this one, callers
  // must take turns by session, or get Aborted. `plan` may be called again after a conflict.
  using Plan = absl::FunctionRef<absl::StatusOr<const Changes*>(SessionReader&)>;
  virtual absl::Status Update(const SessionKey& key, Plan plan) = 0;

  // The same without reading first or waiting, for a caller who presumes to know the session. Calls
  // share transactions. `done` must not block, and `changes` must last until it is called.
  //
  // It is given Aborted, and nothing has then been written, if the session is not at the version
  // and epoch before `changes`, if another server is writing to it, or if one of the receipts
  // exists.
  virtual void TryUpdate(const Changes& changes, std::function<void(absl::Status)> done) = 0;

  // Whether other servers can write to the database.
  virtual bool shared() const = 0;

  // How many sessions of all tenants have converged, and how many have not, as of their last
  // writes.
  struct SessionsByState {
    int64_t learning = 0;
    int64_t converged = 0;
  };
  virtual absl::StatusOr<SessionsByState> CountSessions() = 0;

  // `receipt`, if given, outlives the session as a loose receipt.
  virtual absl::Status Delete(const SessionKey& key, const std::optional<Receipt>& receipt) = 0;

  // A staged session is one too large for one transaction, which has no name until it is
  // published.
  virtual absl::StatusOr<int64_t> CreateStaged(const SessionRow& row) = 0;
  virtual absl::Status AddToStaged(const Changes& changes) = 0;
  virtual absl::Status Publish(const SessionKey& key, const Changes& last,
                               int64_t most_sessions) = 0;
  virtual absl::Status DiscardStaged(int64_t uid) = 0;

  // Receipts of writes that belong to no session.
  virtual absl::StatusOr<std::optional<Receipt>> FindLooseReceipt(
      const std::string& request_id) = 0;

  // These two return AlreadyExists, and do nothing, if a loose receipt has the same id.
  virtual absl::Status CreateKey(const KeyRow& key, const std::optional<Receipt>& receipt) = 0;
  virtual absl::Status RevokeKey(const std::string& id, int64_t time,
                                 const std::optional<Receipt>& receipt) = 0;

  virtual absl::StatusOr<std::optional<KeyRow>> FindKey(const std::string& id) = 0;

  // Of all tenants, if `tenant` is empty.
  virtual absl::StatusOr<std::vector<KeyRow>> ListKeys(const std::string& tenant,
                                                       const std::string& after_id, int limit) = 0;

  // Drops a batch of expired rows. Returns whether there may be more.
  virtual absl::StatusOr<bool> Expire(const Expiry& before) = 0;

  // Removes what copies of overwritten rows it can from the database's files. Unavailable if a
  // read is in the way.
  virtual absl::Status Scrub() = 0;
};

}  // namespace partita::store
