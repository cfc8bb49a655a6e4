// SQLite in WAL mode: any number of reading connections, and one that writes. Each commit waits
// for the disk, so concurrent writes share one, each in a savepoint of its own.
#include <fcntl.h>
#include <sqlite3.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <mutex>
#include <system_error>
#include <utility>

#include "absl/base/thread_annotations.h"
#include "absl/container/flat_hash_map.h"
#include "base/errors.h"
#include "base/group_commit.h"
#include "base/status_macros.h"
#include "base/text.h"
#include "server/store/database.h"

namespace partita::store {
namespace {

constexpr Dialect kSqliteDialect = {
    .identity = "INTEGER PRIMARY KEY AUTOINCREMENT",
    .text = "TEXT",
    .blob = "BLOB",
    .clustered = "WITHOUT ROWID",
    .epoch = "0",
    .lock_row = "",
    .lock_schema = "SELECT 1",
    .count_schema = "SELECT count(*) FROM sqlite_master WHERE name = 'schema_version'",
    .encoding = "SELECT 'UTF8'",
    .shared = false,
};

constexpr char kWriterSettings[] = R"(
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = FULL;
    PRAGMA secure_delete = ON;
    PRAGMA temp_store = MEMORY;
    PRAGMA cache_size = -32768;
    PRAGMA wal_autocheckpoint = 8192;
    PRAGMA journal_size_limit = 67108864)";

constexpr size_t kMostIdleReaders = 96;
constexpr int kPatienceMilliseconds = 5000;
constexpr int kScrubPatienceMilliseconds = 50;  // All writes wait meanwhile.

absl::StatusCode CodeOf(int result) {
  switch (result & 0xFF) {
    case SQLITE_CONSTRAINT:
      return absl::StatusCode::kAlreadyExists;
    case SQLITE_FULL:
    case SQLITE_TOOBIG:
      return absl::StatusCode::kResourceExhausted;
    case SQLITE_CORRUPT:
    case SQLITE_NOTADB:
      return absl::StatusCode::kDataLoss;
    case SQLITE_ERROR:
    case SQLITE_MISUSE:
      return absl::StatusCode::kInternal;
    default:
      return absl::StatusCode::kUnavailable;
  }
}

class SqliteRow final : public SqlRow {
 public:
  explicit SqliteRow(sqlite3_stmt* statement) : statement_(statement) {}

  int64_t Int(int column) const override { return sqlite3_column_int64(statement_, column); }
  double Real(int column) const override { return sqlite3_column_double(statement_, column); }
  std::string Bytes(int column) const override {
    const auto* bytes = static_cast<const char*>(sqlite3_column_blob(statement_, column));
    return bytes == nullptr ? "" : std::string(bytes, sqlite3_column_bytes(statement_, column));
  }

 private:
  sqlite3_stmt* statement_;
};

// A null pointer would bind NULL rather than an empty value.
struct Binder {
  static const char* Data(absl::string_view text) { return text.empty() ? "" : text.data(); }

  int operator()(int64_t value) const { return sqlite3_bind_int64(statement, index, value); }
  int operator()(double value) const { return sqlite3_bind_double(statement, index, value); }
  int operator()(absl::string_view text) const {
    return sqlite3_bind_text64(statement, index, Data(text), text.size(), SQLITE_STATIC,
                               SQLITE_UTF8);
  }
  int operator()(Blob blob) const {
    return sqlite3_bind_blob64(statement, index, Data(blob.bytes), blob.bytes.size(),
                               SQLITE_STATIC);
  }

  sqlite3_stmt* statement;
  int index;
};

class SqliteConnection final : public Connection {
 public:
  static absl::StatusOr<std::unique_ptr<SqliteConnection>> Open(const std::string& path) {
    auto connection = std::make_unique<SqliteConnection>();
    RETURN_IF_ERROR(connection->Check(sqlite3_open_v2(
        path.c_str(), &connection->db_, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, nullptr)));
    sqlite3_busy_timeout(connection->db_, kPatienceMilliseconds);
    return connection;
  }

  ~SqliteConnection() override {
    for (const auto& [sql, statement] : statements_) sqlite3_finalize(statement);
    sqlite3_close(db_);
  }

  const Dialect& dialect() const override { return kSqliteDialect; }

  absl::StatusOr<int64_t> Execute(absl::string_view sql, Values values, OnRow on_row) override {
    ASSIGN_OR_RETURN(sqlite3_stmt * statement, Prepare(sql));
    for (int i = 0; i < std::ssize(values); ++i) {
      RETURN_IF_ERROR(Check(std::visit(Binder{statement, i + 1}, values[i])));
    }
    int64_t rows = 0;
    for (; sqlite3_step(statement) == SQLITE_ROW; ++rows) on_row(SqliteRow(statement));
    RETURN_IF_ERROR(Check(sqlite3_reset(statement)));
    return sqlite3_column_count(statement) > 0 ? rows : sqlite3_changes64(db_);
  }

  absl::Status Script(const std::string& sql) override {
    return Check(sqlite3_exec(db_, sql.c_str(), nullptr, nullptr, nullptr));
  }

  absl::Status EmptyLog() {
    sqlite3_busy_timeout(db_, kScrubPatienceMilliseconds);
    absl::Status status = Check(
        sqlite3_wal_checkpoint_v2(db_, nullptr, SQLITE_CHECKPOINT_TRUNCATE, nullptr, nullptr));
    sqlite3_busy_timeout(db_, kPatienceMilliseconds);
    return status;
  }

  absl::Status Do(absl::string_view sql) { return Run(sql, {}).status(); }
  bool in_transaction() const { return sqlite3_get_autocommit(db_) == 0; }

 private:
  size_t rows_per_insert() const override { return 1; }

  absl::Status Check(int result) const {
    if (result == SQLITE_OK) return absl::OkStatus();
    return {CodeOf(result), absl::StrCat("SQLite: ", sqlite3_errmsg(db_))};
  }

  absl::StatusOr<sqlite3_stmt*> Prepare(absl::string_view sql) {
    if (const auto found = statements_.find(sql); found != statements_.end()) return found->second;
    std::string numbered(sql);
    std::replace(numbered.begin(), numbered.end(), '$', '?');
    sqlite3_stmt* statement = nullptr;
    RETURN_IF_ERROR(Check(sqlite3_prepare_v3(db_, numbered.c_str(), -1, SQLITE_PREPARE_PERSISTENT,
                                             &statement, nullptr)));
    return statements_[sql] = statement;
  }

  sqlite3* db_ = nullptr;
  absl::flat_hash_map<std::string, sqlite3_stmt*> statements_;
};

// Keeps other servers off the file. Closing any descriptor of a file drops SQLite's own locks on
// it, so this must outlive every connection.
class FileLock {
 public:
  ~FileLock() {
    if (descriptor_ >= 0) close(descriptor_);
  }

  absl::Status Acquire(const std::string& path) {
    descriptor_ = open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (descriptor_ < 0)
      return absl::FailedPreconditionError(std::generic_category().message(errno));
    if (flock(descriptor_, LOCK_EX | LOCK_NB) == 0) return absl::OkStatus();
    return absl::FailedPreconditionError(
        "another server is using this file; several servers need a PostgreSQL database");
  }

 private:
  int descriptor_ = -1;
};

absl::Status CheckSoundAndOurs(Connection& connection) {
  const auto first_text = [](const SqlRow& row) { return row.Bytes(0); };
  const auto findings = connection.Select("PRAGMA quick_check(1)", {}, first_text);
  if (!findings.ok() && !absl::IsDataLoss(findings.status())) return findings.status();
  if (!findings.ok() || findings->at(0) != "ok") {
    return absl::DataLossError(absl::StrCat(
        "the file is corrupt or is not a database; restore a backup (",
        Printable(findings.ok() ? findings->at(0) : findings.status().message()), ")"));
  }
  ASSIGN_OR_RETURN(const auto tables,
                   connection.Select("SELECT name FROM sqlite_master", {}, first_text));
  if (tables.empty() || std::count(tables.begin(), tables.end(), "schema_version") > 0)
    return absl::OkStatus();
  return absl::FailedPreconditionError("the file is some other program's database");
}

class Sqlite final : public Database {
 public:
  absl::Status Open(const std::string& path) {
    // A leading "./" keeps SQLite from reading a name as a URI.
    path_ = path.starts_with('/') ? path : "./" + path;
    RETURN_IF_ERROR(lock_.Acquire(path_));
    ASSIGN_OR_RETURN(writer_, SqliteConnection::Open(path_));
    RETURN_IF_ERROR(CheckSoundAndOurs(*writer_));
    return writer_->Script(kWriterSettings);
  }

  bool shared() const override { return kSqliteDialect.shared; }

  absl::Status Query(Work work) override {
    return WithReader([&](SqliteConnection& reader) { return work(reader); });
  }

  absl::Status Snapshot(Work work) override {
    return WithReader([&](SqliteConnection& reader) {
      RETURN_IF_ERROR(reader.Do("BEGIN"));
      absl::Status status = work(reader);
      if (reader.in_transaction()) status.Update(reader.Do("ROLLBACK"));
      return status;
    });
  }

  absl::Status Write(Work work) override {
    Job job{work};
    commits_.Run(job, Commits::Sharing::kShared, [this](std::span<Job* const> jobs) {
      const absl::Status status = Commit(jobs);
      if (status.ok()) return;
      if (writer_->in_transaction()) writer_->Do("ROLLBACK").IgnoreError();
      for (Job* failed : jobs) failed->status = status;
    });
    return job.status;
  }

  // This is the only process, so there is nobody to lock out.
  absl::Status ReadThenWrite(const std::string& /*tenant*/, Decide read, Work write) override {
    bool wanted = false;
    RETURN_IF_ERROR(Snapshot([&](Connection& reader) -> absl::Status {
      ASSIGN_OR_RETURN(wanted, read(reader));
      return absl::OkStatus();
    }));
    return wanted ? Write(write) : absl::OkStatus();
  }

  absl::Status Scrub() override {
    const auto checkpoint = [&](Connection&) { return writer_->EmptyLog(); };
    Job job{checkpoint};
    commits_.Run(job, Commits::Sharing::kAlone,
                 [&](std::span<Job* const>) { job.status = job.work(*writer_); });
    return job.status;
  }

 private:
  struct Job {
    Work work;
    absl::Status status;
  };
  using Commits = GroupCommit<Job>;

  absl::Status Commit(std::span<Job* const> jobs) {
    RETURN_IF_ERROR(writer_->Do("BEGIN IMMEDIATE"));
    // A savepoint copies every page that is changed under it, and a job on its own needs none.
    if (jobs.size() == 1) {
      RETURN_IF_ERROR(jobs[0]->work(*writer_));
      return writer_->Do("COMMIT");
    }
    for (Job* job : jobs) {
      RETURN_IF_ERROR(writer_->Do("SAVEPOINT job"));
      job->status = job->work(*writer_);
      // Some failures, such as a full disk, take the whole transaction with them.
      if (!writer_->in_transaction()) return job->status;
      if (!job->status.ok()) RETURN_IF_ERROR(writer_->Do("ROLLBACK TO job"));
      RETURN_IF_ERROR(writer_->Do("RELEASE job"));
    }
    return writer_->Do("COMMIT");
  }

  absl::Status WithReader(absl::FunctionRef<absl::Status(SqliteConnection&)> work) {
    std::unique_ptr<SqliteConnection> reader;
    if (const std::lock_guard lock(mutex_); !idle_readers_.empty()) {
      reader = std::move(idle_readers_.back());
      idle_readers_.pop_back();
    }
    if (reader == nullptr) {
      ASSIGN_OR_RETURN(reader, SqliteConnection::Open(path_));
      RETURN_IF_ERROR(reader->Script("PRAGMA cache_size = -512"));
    }
    absl::Status status = work(*reader);
    const std::lock_guard lock(mutex_);
    if (idle_readers_.size() < kMostIdleReaders && !reader->in_transaction())
      idle_readers_.push_back(std::move(reader));
    return status;
  }

  std::string path_;
  FileLock lock_;
  std::unique_ptr<SqliteConnection> writer_;
  Commits commits_;
  std::mutex mutex_;
  std::vector<std::unique_ptr<SqliteConnection>> idle_readers_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace

absl::StatusOr<std::unique_ptr<Database>> OpenSqlite(const std::string& path) {
  // SQLite otherwise takes a global lock for each allocation, only to count it.
  static std::once_flag configured;
  std::call_once(configured, [] { sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0); });
  auto database = std::make_unique<Sqlite>();
  RETURN_IF_ERROR(
      Prefixed(absl::StrCat("cannot open ", Printable(path), ": "), database->Open(path)));
  return database;
}

}  // namespace partita::store
