// PostgreSQL through a pool of libpq connections. Nothing is left set on a connection between
// transactions and no statement is prepared by name, so PgBouncer can stand in between.
#include <endian.h>
#include <libpq-fe.h>
#include <poll.h>

#include <bit>
#include <cstring>
#include <mutex>
#include <thread>
#include <utility>

#include "absl/base/thread_annotations.h"
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "base/errors.h"
#include "base/status_macros.h"
#include "base/text.h"
#include "server/store/database.h"
#include "server/store/keyed_semaphore.h"

namespace partita::store {
namespace {

constexpr Dialect kPostgresDialect = {
    .identity = "BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY",
    .text = "TEXT COLLATE \"C\"",
    .blob = "BYTEA",
    .clustered = "",
    // A failover or a physical restore starts a server, and a logical restore makes the table anew.
    .epoch =
        "(date_part('epoch', pg_postmaster_start_time()) * 1e6)::int8 + "
        "pg_relation_filenode(sessions.tableoid)::int8",
    .lock_row = "FOR UPDATE",
    .lock_schema = "SELECT pg_advisory_xact_lock(31632268373685345)",
    .count_schema =
        "SELECT count(*) FROM pg_tables "
        "WHERE tablename = 'schema_version' AND schemaname = current_schema()",
    .encoding = "SELECT current_setting('server_encoding')",
    .shared = true,
};

// The idle timeout frees a session's row if the replica that locked it freezes.
constexpr char kBeginWrite[] = R"(
    BEGIN ISOLATION LEVEL READ COMMITTED;
    SET LOCAL lock_timeout = '20s';
    SET LOCAL idle_in_transaction_session_timeout = '60s';
    SELECT set_config('synchronous_commit', 'on', true)
      WHERE current_setting('synchronous_commit') = 'off')";
constexpr char kBeginSnapshot[] = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY";

constexpr int kMostConnections = 24;
constexpr int kMostSlowTransactions = 20;  // The rest are left for reads and the health check.
constexpr int kMostSlowOfOneTenant = 16;
constexpr int kMostAttempts = 4;
// A statement that has been cancelled is given this long to end, before its connection is closed.
constexpr absl::Duration kTimeToCancel = absl::Seconds(2);

using Result = std::unique_ptr<PGresult, decltype(&PQclear)>;

absl::Status Error(absl::StatusCode code, const char* message) {
  const absl::string_view text = message == nullptr ? "no answer" : message;
  return {code,
          absl::StrCat("PostgreSQL: ",
                       Printable(absl::StripAsciiWhitespace(text.substr(0, text.find('\n')))))};
}

absl::StatusCode CodeOf(absl::string_view state) {
  if (state == "23505") return absl::StatusCode::kAlreadyExists;
  if (state == "40001" || state == "40P01") return absl::StatusCode::kAborted;
  if (state == "22P05")
    return absl::StatusCode::kFailedPrecondition;  // The encoding lacks a letter.
  if (state == "53100") return absl::StatusCode::kResourceExhausted;
  if (state == "XX001" || state == "XX002") return absl::StatusCode::kDataLoss;
  if (absl::StartsWith(state, "42") || absl::StartsWith(state, "22"))
    return absl::StatusCode::kInternal;
  return absl::StatusCode::kUnavailable;
}

// Every number that the store selects is 8 bytes wide.
class PostgresRow final : public SqlRow {
 public:
  PostgresRow(const PGresult* result, int row) : result_(result), row_(row) {}

  int64_t Int(int column) const override {
    uint64_t bits = 0;
    if (PQgetlength(result_, row_, column) == sizeof(bits)) {
      std::memcpy(&bits, PQgetvalue(result_, row_, column), sizeof(bits));
    }
    return static_cast<int64_t>(be64toh(bits));
  }
  double Real(int column) const override { return std::bit_cast<double>(Int(column)); }
  std::string Bytes(int column) const override {
    return {PQgetvalue(result_, row_, column),
            static_cast<size_t>(PQgetlength(result_, row_, column))};
  }

 private:
  const PGresult* result_;
  int row_;
};

// Values in PostgreSQL's binary format.
struct Parameters {
  explicit Parameters(Connection::Values values) {
    numbers.reserve(values.size());
    for (const SqlValue& value : values) std::visit([this](auto typed) { Add(typed); }, value);
    formats.assign(values.size(), 1);
  }

  void Add(int64_t value) { AddNumber(20, value); }
  void Add(double value) { AddNumber(701, std::bit_cast<int64_t>(value)); }
  void Add(absl::string_view text) { AddBytes(25, text); }
  void Add(Blob blob) { AddBytes(17, blob.bytes); }

  void AddNumber(Oid type, int64_t bits) {
    numbers.push_back(htobe64(bits));
    AddBytes(type, {reinterpret_cast<const char*>(&numbers.back()), sizeof(bits)});
  }
  void AddBytes(Oid type, absl::string_view bytes) {
    types.push_back(type);
    data.push_back(bytes.empty() ? "" : bytes.data());
    lengths.push_back(static_cast<int>(bytes.size()));
  }

  std::vector<uint64_t> numbers;
  std::vector<Oid> types;
  std::vector<const char*> data;
  std::vector<int> lengths;
  std::vector<int> formats;
};

class PostgresConnection final : public Connection {
 public:
  // What the URL says overrides the settings before it.
  static absl::StatusOr<std::unique_ptr<PostgresConnection>> Open(const std::string& url,
                                                                  absl::Duration timeout) {
    const char* keys[] = {
        "connect_timeout",      "tcp_user_timeout", "keepalives_idle", "application_name",
        "target_session_attrs", "dbname",           "client_encoding", nullptr};
    const char* values[] = {"5", "15000", "30", "partita", "primary", url.c_str(), "UTF8", nullptr};
    auto connection =
        std::make_unique<PostgresConnection>(PQconnectdbParams(keys, values, 1), timeout);
    if (PQstatus(connection->link_) != CONNECTION_OK) return connection->Lost();
    PQsetNoticeProcessor(
        connection->link_, [](void*, const char*) {}, nullptr);
    return connection;
  }

  PostgresConnection(PGconn* link, absl::Duration timeout) : link_(link), timeout_(timeout) {}
  ~PostgresConnection() override { PQfinish(link_); }

  const Dialect& dialect() const override { return kPostgresDialect; }

  absl::StatusOr<int64_t> Execute(absl::string_view sql, Values values, OnRow on_row) override {
    ASSIGN_OR_RETURN(const Result result, Await(Send(sql, values)));
    for (int row = 0; row < PQntuples(result.get()); ++row) on_row(PostgresRow(result.get(), row));
    int64_t count = 0;
    return absl::SimpleAtoi(PQcmdTuples(result.get()), &count) ? count : 0;
  }

  absl::Status Script(const std::string& sql) override {
    return Await(in_pipeline() ? Send(sql, {}) : PQsendQuery(link_, sql.c_str())).status();
  }

  // The pipeline ends with the next statement whose answer is wanted.
  void PipelineInserts() override { PQenterPipelineMode(link_); }

  bool broken() const { return broken_ || PQstatus(link_) != CONNECTION_OK; }
  bool idle() const {
    return !broken() && !in_pipeline() && PQtransactionStatus(link_) == PQTRANS_IDLE;
  }
  int64_t statements_answered() const { return answered_; }
  bool timed_out() const { return timed_out_; }

  // Whether it has refused a write. It would go on doing so after the cause had gone.
  bool read_only() const { return read_only_; }

 private:
  size_t rows_per_insert() const override { return 500; }

  absl::Status ExecuteInsert(absl::string_view sql, Values values) override {
    if (!in_pipeline()) return Await(Send(sql, values)).status();
    return Send(sql, values) != 0 ? absl::OkStatus() : Lost();
  }

  bool in_pipeline() const { return PQpipelineStatus(link_) != PQ_PIPELINE_OFF; }

  int Send(absl::string_view sql, Values values) {
    const Parameters given(values);
    return PQsendQueryParams(link_, std::string(sql).c_str(), static_cast<int>(values.size()),
                             given.types.data(), given.data.data(), given.lengths.data(),
                             given.formats.data(), 1);
  }

  absl::Status Lost() {
    broken_ = true;
    return Error(absl::StatusCode::kUnavailable, PQerrorMessage(link_));
  }

  // libpq's blocking calls would wait for ever on a server that has frozen.
  bool WaitForResult(absl::Duration patience) {
    while (PQisBusy(link_) != 0) {
      pollfd socket{PQsocket(link_), POLLIN, 0};
      const auto milliseconds =
          static_cast<int>(absl::ToInt64Milliseconds(std::min(patience, absl::Hours(24))));
      if (poll(&socket, 1, milliseconds) == 0) return false;
      if (PQconsumeInput(link_) == 0) broken_ = true;
      if (broken_) return false;
    }
    return true;
  }

  // A backend that waits for a lock or a standby does not notice that its client has gone, and
  // would keep its place under max_connections. PQcancel can block, so it has a thread of its own.
  absl::Status Abandon() {
    if (PGcancel* request = PQgetCancel(link_)) {
      std::thread([request] {
        char unused[256];
        PQcancel(request, unused, sizeof(unused));
        PQfreeCancel(request);
      }).detach();
    }
    WaitForResult(kTimeToCancel);
    broken_ = timed_out_ = true;
    return Error(absl::StatusCode::kUnavailable, "no answer in time");
  }

  // The first error of all that was sent, or else the last result.
  absl::StatusOr<Result> Await(int sent) {
    if (sent == 0 || (in_pipeline() && PQpipelineSync(link_) == 0)) return Lost();
    Result last(nullptr, PQclear);
    while (true) {
      if (!WaitForResult(timeout_)) return broken() ? Lost() : Abandon();
      Result next(PQgetResult(link_), PQclear);
      if (next == nullptr && (!in_pipeline() || broken())) break;
      if (next == nullptr) continue;
      if (PQresultStatus(next.get()) == PGRES_PIPELINE_SYNC) {
        if (PQexitPipelineMode(link_) == 0) return Lost();
        break;
      }
      if (last == nullptr || PQresultStatus(last.get()) != PGRES_FATAL_ERROR)
        last = std::move(next);
    }
    const ExecStatusType outcome = PQresultStatus(last.get());
    if (outcome == PGRES_COMMAND_OK || outcome == PGRES_TUPLES_OK) {
      ++answered_;
      return last;
    }
    const char* state = PQresultErrorField(last.get(), PG_DIAG_SQLSTATE);
    if (state == nullptr) return Lost();
    if (absl::string_view(state) == "25006") broken_ = read_only_ = true;
    return Error(CodeOf(state), PQresultErrorField(last.get(), PG_DIAG_MESSAGE_PRIMARY));
  }

  PGconn* link_;
  absl::Duration timeout_;
  bool broken_ = false;
  bool timed_out_ = false;
  bool read_only_ = false;
  int64_t answered_ = 0;
};

class Postgres final : public Database {
 public:
  Postgres(std::string url, absl::Duration timeout) : url_(std::move(url)), timeout_(timeout) {}

  bool shared() const override { return kPostgresDialect.shared; }
  absl::Status Query(Work work) override { return WithConnection(work); }
  absl::Status Snapshot(Work work) override { return Transaction(kBeginSnapshot, work); }

  absl::Status Write(Work work) override {
    absl::Status status = Transaction(kBeginWrite, work);
    for (int attempt = 1; attempt < kMostAttempts && absl::IsAborted(status); ++attempt) {
      status = Transaction(kBeginWrite, work);
    }
    return status;
  }

  absl::Status ReadThenWrite(const std::string& tenant, Decide read, Work write) override {
    ASSIGN_OR_RETURN(const Permit own, tenants_.Enter(tenant));
    ASSIGN_OR_RETURN(const Permit slow, slow_.Enter());
    return Write([&](Connection& connection) -> absl::Status {
      ASSIGN_OR_RETURN(const bool wanted, read(connection));
      return wanted ? write(connection) : absl::OkStatus();
    });
  }

  // Old row versions go when autovacuum comes by; a client cannot hurry them.
  absl::Status Scrub() override { return absl::OkStatus(); }

 private:
  using Permit = KeyedSemaphore::Permit;
  using Link = std::unique_ptr<PostgresConnection>;

  absl::Status Transaction(const char* begin, Work work) {
    return WithConnection([&](Connection& connection) {
      RETURN_IF_ERROR(connection.Script(begin));
      RETURN_IF_ERROR(work(connection));
      return connection.Script("COMMIT");
    });
  }

  absl::Status WithConnection(Work work) {
    ASSIGN_OR_RETURN(const Permit turn, connections_.Enter());
    Link link = TakeIdle();
    absl::Status status = Use(link, work);
    if (link != nullptr && !link->broken() && !link->idle()) link->Script("ROLLBACK").IgnoreError();
    const std::lock_guard lock(mutex_);
    if (link != nullptr && link->idle()) idle_.push_back(std::move(link));
    return status;
  }

  // An idle connection may have died since its last use, or date from a time when the database took
  // no writes. If so, nothing has been done on it, and the work starts again on a new one.
  absl::Status Use(Link& link, Work work) {
    if (link != nullptr) {
      const int64_t before = link->statements_answered();
      absl::Status status = work(*link);
      const bool was_dead =
          link->broken() && !link->timed_out() && link->statements_answered() == before;
      if (!was_dead && !link->read_only()) return status;
    }
    ASSIGN_OR_RETURN(link, PostgresConnection::Open(url_, timeout_));
    return work(*link);
  }

  Link TakeIdle() {
    const std::lock_guard lock(mutex_);
    if (idle_.empty()) return nullptr;
    Link link = std::move(idle_.back());
    idle_.pop_back();
    return link;
  }

  std::string url_;
  absl::Duration timeout_;
  KeyedSemaphore connections_{kMostConnections};
  KeyedSemaphore slow_{kMostSlowTransactions};
  KeyedSemaphore tenants_{kMostSlowOfOneTenant};
  std::mutex mutex_;
  std::vector<Link> idle_ ABSL_GUARDED_BY(mutex_);
};

// libpq's own complaints quote the URL, or the pieces into which it wrongly split a password.
bool IsWellFormed(const std::string& url) {
  const std::string address = url.substr(0, url.find('?'));
  const size_t last_at = address.rfind('@');
  const bool stray = last_at != std::string::npos &&
                     address.find_first_of("/@", address.find("://") + 3) < last_at;
  PQconninfoOption* options = PQconninfoParse(url.c_str(), nullptr);
  PQconninfoFree(options);
  return options != nullptr && !stray;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Database>> OpenPostgres(const std::string& url,
                                                       absl::Duration timeout) {
  if (!IsWellFormed(url)) {
    return Invalid(
        "the PostgreSQL URL is malformed; percent-encode any special characters in its password");
  }
  return std::make_unique<Postgres>(url, timeout);
}

}  // namespace partita::store
