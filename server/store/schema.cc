#include "server/store/schema.h"

#include <iterator>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "base/status_macros.h"

namespace partita::store {
namespace {

// Entry i takes version i to version i + 1. A released entry never changes: add another, and a
// fixture for it in tests/e2e/fixtures. docs/architecture.md describes the encoded columns.
constexpr const char* kMigrations[] = {
    R"(
    CREATE TABLE schema_version (version BIGINT NOT NULL);
    INSERT INTO schema_version VALUES (0);

    -- A session without a name is being imported, or is being deleted.
    CREATE TABLE sessions (
      uid {identity},
      tenant {text},
      name {text},
      version BIGINT NOT NULL,
      settings {text} NOT NULL,
      create_time BIGINT NOT NULL,
      update_time BIGINT NOT NULL,
      last_round BIGINT NOT NULL,
      last_feedback BIGINT NOT NULL,
      member_count BIGINT NOT NULL,
      feedback_count BIGINT NOT NULL,
      converged BIGINT NOT NULL,
      UNIQUE (tenant, name));

    CREATE TABLE members (
      session BIGINT NOT NULL,
      number BIGINT NOT NULL,
      id {text} NOT NULL,
      active BIGINT NOT NULL,
      version BIGINT NOT NULL,
      PRIMARY KEY (session, number)) {clustered};
    CREATE INDEX members_by_version ON members (session, version);

    CREATE TABLE pairs (
      session BIGINT NOT NULL,
      first BIGINT NOT NULL,
      second BIGINT NOT NULL,
      active BIGINT NOT NULL,
      version BIGINT NOT NULL,
      PRIMARY KEY (session, first, second)) {clustered};
    CREATE INDEX pairs_by_version ON pairs (session, version);

    CREATE TABLE rounds (
      session BIGINT NOT NULL,
      number BIGINT NOT NULL,
      cancelled BIGINT NOT NULL,
      create_time BIGINT NOT NULL,
      seating {blob} NOT NULL,
      PRIMARY KEY (session, number)) {clustered};
    CREATE INDEX rounds_by_time ON rounds (create_time);

    CREATE TABLE feedback (
      session BIGINT NOT NULL,
      number BIGINT NOT NULL,
      round BIGINT NOT NULL,
      group_index BIGINT NOT NULL,
      rater BIGINT NOT NULL,
      time BIGINT NOT NULL,
      happiness DOUBLE PRECISION NOT NULL,
      weight DOUBLE PRECISION NOT NULL,
      members {blob} NOT NULL,
      PRIMARY KEY (session, number)) {clustered};

    -- Loose receipts have session 0.
    CREATE TABLE receipts (
      session BIGINT NOT NULL,
      request_id {text} NOT NULL,
      fingerprint {blob} NOT NULL,
      reply {text} NOT NULL,
      create_time BIGINT NOT NULL,
      version BIGINT NOT NULL,
      PRIMARY KEY (session, request_id)) {clustered};
    CREATE INDEX receipts_by_time ON receipts (create_time);

    CREATE TABLE api_keys (
      id {text} PRIMARY KEY,
      tenant {text} NOT NULL,
      hash {blob} NOT NULL,
      description {text} NOT NULL,
      create_time BIGINT NOT NULL,
      revoke_time BIGINT NOT NULL) {clustered};
)",
    R"(
ALTER TABLE members ADD COLUMN attributes {text} NOT NULL DEFAULT '';
ALTER TABLE members ADD COLUMN waits BIGINT NOT NULL DEFAULT 0;
ALTER TABLE rounds ADD COLUMN details {blob} NOT NULL DEFAULT '';
ALTER TABLE feedback ADD COLUMN holdout DOUBLE PRECISION NOT NULL DEFAULT 0;
ALTER TABLE feedback ADD COLUMN pool BIGINT NOT NULL DEFAULT 0;
ALTER TABLE feedback ADD COLUMN id_hash BIGINT NOT NULL DEFAULT 0;

-- The rounds that avoid_repeats remembers. They do not expire with those above.
CREATE TABLE remembered_rounds (
  session BIGINT NOT NULL, number BIGINT NOT NULL, seating {blob} NOT NULL, version BIGINT NOT NULL,
  PRIMARY KEY (session, number)) {clustered};
CREATE INDEX remembered_rounds_by_version ON remembered_rounds (session, version);
)",
};

constexpr int64_t kLatest = std::size(kMigrations);

absl::StatusOr<int64_t> StoredVersion(Connection& connection) {
  ASSIGN_OR_RETURN(const auto versions,
                   connection.Select("SELECT version FROM schema_version", {}, FirstInt));
  if (versions.size() != 1 || versions[0] <= 0)
    return absl::DataLossError("the database's schema_version table is corrupt");
  if (versions[0] <= kLatest) return versions[0];
  return absl::FailedPreconditionError(absl::StrCat("the database has schema version ", versions[0],
                                                    ", which is newer than this server's ", kLatest,
                                                    "; run a newer partita-server"));
}

// SQL_ASCII stores any bytes as they come. A database that is in use must still open.
absl::Status CheckEncoding(Connection& connection, bool in_use,
                           const std::function<void(const std::string&)>& warn) {
  ASSIGN_OR_RETURN(const auto names,
                   connection.Select(connection.dialect().encoding, {},
                                     [](const SqlRow& row) { return row.Bytes(0); }));
  if (names.at(0) == "UTF8" || names.at(0) == "SQL_ASCII") return absl::OkStatus();
  const std::string complaint =
      absl::StrCat("the database's encoding is ", names[0],
                   ", which cannot hold every id; use one that was made with ENCODING 'UTF8'");
  if (!in_use) return absl::FailedPreconditionError(complaint);
  warn(complaint);
  return absl::OkStatus();
}

}  // namespace

absl::Status CheckSchema(Connection& connection) { return StoredVersion(connection).status(); }

absl::Status Migrate(Database& database, const std::function<void(const std::string&)>& warn) {
  return database.Write([&](Connection& connection) -> absl::Status {
    const Dialect& dialect = connection.dialect();
    RETURN_IF_ERROR(connection.Script(dialect.lock_schema));
    ASSIGN_OR_RETURN(const auto tables, connection.Select(dialect.count_schema, {}, FirstInt));
    ASSIGN_OR_RETURN(int64_t version, tables.at(0) == 0 ? 0 : StoredVersion(connection));
    RETURN_IF_ERROR(CheckEncoding(connection, version > 0, warn));
    for (; version < kLatest; ++version) {
      RETURN_IF_ERROR(connection.Script(
          absl::StrReplaceAll(kMigrations[version], {{"{identity}", dialect.identity},
                                                     {"{text}", dialect.text},
                                                     {"{blob}", dialect.blob},
                                                     {"{clustered}", dialect.clustered}})));
      RETURN_IF_ERROR(
          connection.Run("UPDATE schema_version SET version = $1", {version + 1}).status());
    }
    return absl::OkStatus();
  });
}

}  // namespace partita::store
