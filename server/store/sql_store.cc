// The Store, written once for both databases.
#include <algorithm>
#include <atomic>
#include <deque>
#include <mutex>
#include <utility>

#include "base/errors.h"
#include "base/status_macros.h"
#include "base/text.h"
#include "base/thread_pool.h"
#include "server/store/observed.h"
#include "server/store/schema.h"
#include "server/store/session_tables.h"
#include "server/store/store.h"

namespace partita::store {
namespace {

constexpr int64_t kRowsPerExpiry = 5000;

// A change of more rows than this gets a transaction of its own, so that small ones need not wait.
constexpr size_t kMostRowsToShare = 1000;
constexpr int64_t kMostSessionsToShare = 256;

constexpr size_t kBytesOfALargeTrial = 256 << 10;
constexpr char kSelectKeys[] =
    "SELECT id, tenant, hash, description, create_time, revoke_time FROM api_keys WHERE ";

KeyRow ToKey(const SqlRow& row) {
  return {row.Bytes(0), row.Bytes(1), row.Bytes(2), row.Bytes(3), row.Int(4), row.Int(5)};
}

absl::Status InsertLoose(Connection& connection, const std::optional<Receipt>& receipt) {
  return receipt ? InsertLooseReceipt(connection, *receipt) : absl::OkStatus();
}

absl::Status Name(Connection& connection, int64_t uid, const SessionKey& key,
                  int64_t most_sessions) {
  const auto named = connection.Run("UPDATE sessions SET tenant = $2, name = $3 WHERE uid = $1",
                                    {uid, key.tenant, key.name});
  if (absl::IsAlreadyExists(named.status())) {
    return WithReason(
        absl::AlreadyExistsError(absl::StrCat("tenant ", Quoted(key.tenant),
                                              " already has a session ", Quoted(key.name))),
        "SESSION_EXISTS");
  }
  RETURN_IF_ERROR(named.status());
  ASSIGN_OR_RETURN(
      const auto count,
      connection.Select("SELECT count(*) FROM sessions WHERE tenant = $1", {key.tenant}, FirstInt));
  if (count.at(0) <= most_sessions) return absl::OkStatus();
  return WithReason(absl::ResourceExhaustedError(
                        absl::StrCat("tenant ", Quoted(key.tenant), " has reached its limit of ",
                                     most_sessions, " sessions; delete one first")),
                    "SESSION_LIMIT");
}

class SqlStore final : public Store {
 public:
  explicit SqlStore(std::unique_ptr<Database> database) : database_(std::move(database)) {}

  // After a failure the trial is larger, since a nearly full disk can still take a small one.
  absl::Status TryWriting() override {
    const size_t bytes = write_failed_.exchange(false) ? kBytesOfALargeTrial : 0;
    absl::Status status = database_->Write([&](Connection& c) {
      const absl::Status schema = CheckSchema(c);
      if (schema.ok() || absl::IsFailedPrecondition(schema)) outdated_ = !schema.ok();
      return schema.ok() ? WriteAndTakeBack(c, bytes) : schema;
    });
    return Noting(std::move(status));
  }

  absl::Status Create(const SessionKey& key, const Changes& first, int64_t most_sessions) override {
    return Write([&](Connection& c) -> absl::Status {
      ASSIGN_OR_RETURN(const int64_t uid, InsertSession(c, first.session));
      RETURN_IF_ERROR(Name(c, uid, key, most_sessions));
      return WriteChanges(c, uid, first.session.version, first);
    });
  }

  absl::StatusOr<SessionRow> Find(const SessionKey& key) override {
    return Ask([&](Connection& c) { return SelectSession(c, key); });
  }

  absl::StatusOr<std::vector<SessionRow>> List(const std::string& tenant,
                                               const std::string& after_name, int limit) override {
    return Ask([&](Connection& c) { return SelectSessions(c, tenant, after_name, limit); });
  }

  absl::Status Read(const SessionKey& key,
                    absl::FunctionRef<absl::Status(SessionReader&)> read) override {
    return database_->Snapshot([&](Connection& c) -> absl::Status {
      ASSIGN_OR_RETURN(SessionRow row, SelectSession(c, key));
      SqlSessionReader reader(c, std::move(row));
      return read(reader);
    });
  }

  // Every query has as many values, so that it is prepared only once.
  absl::StatusOr<absl::flat_hash_map<int64_t, int64_t>> UpdateTimes(
      std::span<const int64_t> uids) override {
    constexpr size_t kUidsPerQuery = 100;
    std::string sql = "SELECT uid, update_time FROM sessions WHERE uid IN ($1";
    for (size_t i = 2; i <= kUidsPerQuery && !uids.empty(); ++i) absl::StrAppend(&sql, ",$", i);
    absl::flat_hash_map<int64_t, int64_t> times;
    for (size_t first = 0; first < uids.size(); first += kUidsPerQuery) {
      std::vector<SqlValue> values(kUidsPerQuery, kNoSession);
      std::copy_n(&uids[first], std::min(kUidsPerQuery, uids.size() - first), values.begin());
      RETURN_IF_ERROR(database_->Query([&](Connection& c) {
        return c
            .Execute(sql + ")", values, [&](const SqlRow& row) { times[row.Int(0)] = row.Int(1); })
            .status();
      }));
    }
    return times;
  }

  absl::Status Update(const SessionKey& key, Plan plan) override {
    RETURN_IF_ERROR(CheckCurrent());
    const Changes* changes = nullptr;
    return Noting(database_->ReadThenWrite(
        key.tenant,
        [&](Connection& c) -> absl::StatusOr<bool> {
          ASSIGN_OR_RETURN(SessionRow row, SelectSession(c, key, c.dialect().lock_row));
          SqlSessionReader reader(c, std::move(row));
          ASSIGN_OR_RETURN(changes, plan(reader));
          return changes != nullptr;
        },
        [&](Connection& c) {
          return WriteChanges(c, changes->session.uid, changes->session.version - 1, *changes);
        }));
  }

  void TryUpdate(const Changes& changes, std::function<void(absl::Status)> done) override {
    if (changes.members.size() + changes.pairs.size() + changes.feedback.size() >
            kMostRowsToShare ||
        changes.shed_feedback_before)
      return WriteTogether({{&changes, std::move(done)}});
    const std::lock_guard lock(mutex_);
    presumed_.push_back({&changes, std::move(done)});
    if (!std::exchange(committing_, true)) committer_.Run([this] { CommitWaiting(); });
  }

  bool shared() const override { return database_->shared(); }

  absl::StatusOr<SessionsByState> CountSessions() override {
    SessionsByState counts;
    RETURN_IF_ERROR(database_->Query([&](Connection& c) {
      return c
          .Execute(
              "SELECT converged, count(*) FROM sessions WHERE tenant IS NOT NULL GROUP BY "
              "converged",
              {},
              [&](const SqlRow& row) {
                (row.Int(0) != 0 ? counts.converged : counts.learning) = row.Int(1);
              })
          .status();
    }));
    return counts;
  }

  // The name goes at once. The rows follow in batches, so that other writes get their turns; if
  // that is cut short, Expire finishes it.
  absl::Status Delete(const SessionKey& key, const std::optional<Receipt>& receipt) override {
    int64_t uid = 0;
    RETURN_IF_ERROR(Write([&](Connection& c) -> absl::Status {
      ASSIGN_OR_RETURN(const SessionRow row, SelectSession(c, key, c.dialect().lock_row));
      uid = row.uid;
      RETURN_IF_ERROR(InsertLoose(c, receipt));
      return c
          .Run(
              "UPDATE sessions SET tenant = NULL, name = NULL, version = -1, update_time = 0 WHERE "
              "uid = $1",
              {uid})
          .status();
    }));
    DiscardStaged(uid).IgnoreError();
    return absl::OkStatus();
  }

  absl::StatusOr<int64_t> CreateStaged(const SessionRow& row) override {
    return Change([&](Connection& c) { return InsertSession(c, row); });
  }

  absl::Status AddToStaged(const Changes& changes) override {
    return Write([&](Connection& c) {
      return WriteChanges(c, changes.session.uid, changes.session.version, changes);
    });
  }

  absl::Status Publish(const SessionKey& key, const Changes& last, int64_t most_sessions) override {
    return Write([&](Connection& c) {
      RETURN_IF_ERROR(WriteChanges(c, last.session.uid, last.session.version, last));
      return Name(c, last.session.uid, key, most_sessions);
    });
  }

  absl::Status DiscardStaged(int64_t uid) override {
    for (bool more = true; more;) {
      ASSIGN_OR_RETURN(more, PurgeIfNameless(uid));
    }
    return absl::OkStatus();
  }

  absl::StatusOr<std::optional<Receipt>> FindLooseReceipt(const std::string& request_id) override {
    return Ask([&](Connection& c) { return SelectReceipt(c, kNoSession, request_id); });
  }

  absl::Status CreateKey(const KeyRow& key, const std::optional<Receipt>& receipt) override {
    return Write([&](Connection& c) {
      RETURN_IF_ERROR(InsertLoose(c, receipt));
      return c
          .Run(
              "INSERT INTO api_keys (id, tenant, hash, description, create_time, revoke_time) "
              "VALUES ($1, $2, $3, $4, $5, 0)",
              {key.id, key.tenant, Blob{key.hash}, key.description, key.create_time})
          .status();
    });
  }

  absl::Status RevokeKey(const std::string& id, int64_t time,
                         const std::optional<Receipt>& receipt) override {
    return Write([&](Connection& c) {
      RETURN_IF_ERROR(InsertLoose(c, receipt));
      return c
          .Run("UPDATE api_keys SET revoke_time = $2 WHERE id = $1 AND revoke_time = 0", {id, time})
          .status();
    });
  }

  absl::StatusOr<std::optional<KeyRow>> FindKey(const std::string& id) override {
    ASSIGN_OR_RETURN(auto keys, Ask([&](Connection& c) {
                       return c.Select(absl::StrCat(kSelectKeys, "id = $1"), {id}, ToKey);
                     }));
    return keys.empty() ? std::nullopt : std::optional(std::move(keys.front()));
  }

  absl::StatusOr<std::vector<KeyRow>> ListKeys(const std::string& tenant,
                                               const std::string& after_id, int limit) override {
    return Ask([&](Connection& c) {
      return c.Select(
          absl::StrCat(kSelectKeys, "($1 = '' OR tenant = $1) AND id > $2 ORDER BY id LIMIT $3"),
          {tenant, after_id, limit}, ToKey);
    });
  }

  absl::StatusOr<bool> Expire(const Expiry& before) override {
    ASSIGN_OR_RETURN(const int64_t receipts,
                     DeleteOlder("receipts", "request_id", before.receipts));
    // A receipt can refer to a round, so rounds wait until the receipts are gone.
    if (receipts == kRowsPerExpiry) return true;
    ASSIGN_OR_RETURN(const int64_t rounds, DeleteOlder("rounds", "number", before.rounds));
    ASSIGN_OR_RETURN(
        const auto abandoned, Ask([&](Connection& c) {
          return c.Select(
              "SELECT uid FROM sessions WHERE tenant IS NULL AND update_time < $1 LIMIT 1",
              {before.staged}, FirstInt);
        }));
    if (!abandoned.empty()) RETURN_IF_ERROR(PurgeIfNameless(abandoned[0]).status());
    return rounds == kRowsPerExpiry || !abandoned.empty();
  }

  absl::Status Scrub() override { return database_->Scrub(); }

 private:
  struct Presumed {
    const Changes* changes;
    std::function<void(absl::Status)> done;
  };

  void CommitWaiting() {
    std::unique_lock lock(mutex_);
    while (!presumed_.empty()) {
      const auto end =
          presumed_.begin() + std::min<int64_t>(std::ssize(presumed_), kMostSessionsToShare);
      const std::vector<Presumed> jobs(std::make_move_iterator(presumed_.begin()),
                                       std::make_move_iterator(end));
      presumed_.erase(presumed_.begin(), end);
      lock.unlock();
      WriteTogether(jobs);
      lock.lock();
    }
    committing_ = false;
  }

  // If the database itself fails, the commit may have happened. Any other error is one session's,
  // and has rolled everything back, so each caller can try again alone.
  void WriteTogether(const std::vector<Presumed>& jobs) {
    std::vector<const Changes*> batch;
    for (const Presumed& job : jobs) batch.push_back(job.changes);
    std::vector<int64_t> written;
    const absl::Status status = Write([&](Connection& c) -> absl::Status {
      try {
        ASSIGN_OR_RETURN(written, WriteNextVersions(c, batch));
      } catch (const std::bad_alloc&) {
        return absl::AbortedError("out of memory");
      }
      return absl::OkStatus();
    });
    for (const Presumed& job : jobs) {
      const bool done =
          status.ok() && std::count(written.begin(), written.end(), job.changes->session.uid) > 0;
      job.done(done || IsFailureOfTheDatabase(status)
                   ? status
                   : absl::AbortedError("the session is not as presumed"));
    }
  }

  // Passes on how a write went.
  absl::Status Noting(absl::Status written) {
    if (IsFailureOfTheDatabase(written)) write_failed_ = true;
    return written;
  }

  absl::Status CheckCurrent() const {
    if (!outdated_) return absl::OkStatus();
    return absl::UnavailableError(
        "a newer server has migrated the database, so this one takes no more writes");
  }

  absl::Status Write(Database::Work work) {
    RETURN_IF_ERROR(CheckCurrent());
    return Noting(database_->Write(work));
  }

  // Runs `work`, which returns a StatusOr, by way of one of Database's methods.
  template <typename Work>
  std::invoke_result_t<Work, Connection&> Through(absl::Status (Database::*method)(Database::Work),
                                                  Work work) {
    std::invoke_result_t<Work, Connection&> result;
    RETURN_IF_ERROR(
        (*database_.*method)([&](Connection& c) { return (result = work(c)).status(); }));
    return result;
  }
  template <typename Work>
  std::invoke_result_t<Work, Connection&> Ask(Work work) {
    return Through(&Database::Query, work);
  }
  template <typename Work>
  std::invoke_result_t<Work, Connection&> Change(Work work) {
    RETURN_IF_ERROR(CheckCurrent());
    return Through(&Database::Write, work);
  }

  // A staged session whose Publish seemed to fail may have been published all the same, and must
  // then stay.
  absl::StatusOr<bool> PurgeIfNameless(int64_t uid) {
    return Change([&](Connection& c) -> absl::StatusOr<bool> {
      ASSIGN_OR_RETURN(
          const int64_t nameless,
          c.Run(
              "UPDATE sessions SET version = -1, update_time = 0 WHERE uid = $1 AND tenant IS NULL",
              {uid}));
      return nameless == 0 ? false : PurgeSome(c, uid);
    });
  }

  absl::StatusOr<int64_t> DeleteOlder(const char* table, const char* key, int64_t time) {
    return Change([&](Connection& c) {
      return c.Run(
          absl::StrCat("DELETE FROM ", table, " WHERE (session, ", key, ") IN (SELECT session, ",
                       key, " FROM ", table, " WHERE create_time < $1 LIMIT $2)"),
          {time, kRowsPerExpiry});
    });
  }

  std::unique_ptr<Database> database_;
  std::atomic<bool> outdated_ = false;
  std::atomic<bool> write_failed_ = false;  // Since the last trial began.

  std::mutex mutex_;
  std::deque<Presumed> presumed_ ABSL_GUARDED_BY(mutex_);
  bool committing_ ABSL_GUARDED_BY(mutex_) = false;
  ThreadPool committer_;  // It is last, so that its task ends before the rest goes.
};

}  // namespace

absl::StatusOr<std::unique_ptr<Store>> Store::Open(const std::string& location,
                                                   const StoreOptions& options) {
  const bool postgres =
      location.starts_with("postgresql://") || location.starts_with("postgres://");
  // Such a location is not echoed, since it may hold a password.
  const bool mistaken =
      location.find("://") != std::string::npos || location.find("password=") != std::string::npos;
  if (!postgres && (mistaken || location.empty() || location == ":memory:")) {
    return Invalid("the database must be the path of a SQLite file or a postgresql:// URL");
  }
  ASSIGN_OR_RETURN(std::unique_ptr<Database> database,
                   postgres ? OpenPostgres(location, options.timeout) : OpenSqlite(location));
  RETURN_IF_ERROR(Migrate(*database, options.warn));
  if (options.observer) database = Observed(std::move(database), options.observer);
  return std::make_unique<SqlStore>(std::move(database));
}

}  // namespace partita::store
