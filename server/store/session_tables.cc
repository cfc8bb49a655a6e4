#include "server/store/session_tables.h"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <utility>

#include "absl/time/clock.h"
#include "base/errors.h"
#include "base/random.h"
#include "base/status_macros.h"
#include "base/text.h"

namespace partita::store {
namespace {

constexpr char kSelectReceipts[] =
    "SELECT request_id, fingerprint, reply, create_time FROM receipts WHERE session = $1 AND ";

constexpr int64_t kRowsPerRead = 50'000;
constexpr int64_t kRowsPerPurge = 20'000;
constexpr size_t kRoundBytesPerRead = 1 << 16;

// The tables of a session's rows, each with the columns that tell those apart.
constexpr std::pair<const char*, const char*> kSessionTables[] = {
    {"members", "number"},           {"pairs", "first, second"}, {"rounds", "number"},
    {"remembered_rounds", "number"}, {"feedback", "number"},     {"receipts", "request_id"}};

std::string SessionsWhere(const Connection& connection, absl::string_view condition,
                          absl::string_view suffix = "") {
  return absl::StrCat(
      "SELECT uid, name, version, settings, create_time, update_time, last_round, last_feedback, "
      "member_count, feedback_count, converged, ",
      connection.dialect().epoch, " FROM sessions WHERE tenant = $1 AND ", condition, suffix);
}

SessionRow ToSession(const SqlRow& row) {
  return {row.Int(0), row.Bytes(1), row.Int(2), row.Bytes(3), row.Int(4),       row.Int(5),
          row.Int(6), row.Int(7),   row.Int(8), row.Int(9),   row.Int(10) != 0, row.Int(11)};
}

Receipt ToReceipt(const SqlRow& row) {
  return {row.Bytes(0), row.Bytes(1), row.Bytes(2), row.Int(3)};
}

int Small(const SqlRow& row, int column) { return static_cast<int>(row.Int(column)); }
int64_t Flag(bool value) { return value ? 1 : 0; }

// The changes of one session, with the uid that they are for.
struct Step {
  int64_t uid;
  const Changes& changes;
  int64_t version = changes.session.version;
};
using Steps = std::span<const Step>;

// Inserts the rows of one kind of all the steps together. `columns` gives the values of one row.
template <typename Rows, typename Columns>
absl::Status InsertAll(Connection& connection, absl::string_view head, Steps steps,
                       Rows Changes::*rows, Columns columns, absl::string_view tail = "") {
  std::vector<SqlValue> values;
  size_t width = 0;
  for (const Step& step : steps) {
    for (const auto& row : step.changes.*rows) {
      const auto own = columns(step, row);
      values.insert(values.end(), own.begin(), own.end());
      width = own.size();
    }
  }
  return connection.Insert(head, width, values, tail);
}

constexpr char kInsertReceipts[] =
    "INSERT INTO receipts (session, request_id, fingerprint, reply, create_time, version)";

absl::Status WriteRoster(Connection& connection, Steps steps) {
  RETURN_IF_ERROR(InsertAll(
      connection, "INSERT INTO members (session, number, id, active, version, attributes, waits)",
      steps, &Changes::members,
      [](const Step& step, const MemberRow& row) {
        return std::array<SqlValue, 7>{step.uid,     row.number,     row.id,   Flag(row.active),
                                       step.version, row.attributes, row.waits};
      },
      "ON CONFLICT (session, number) DO UPDATE SET id = excluded.id, active = excluded.active, "
      "version = excluded.version, attributes = excluded.attributes, waits = excluded.waits"));
  return InsertAll(
      connection, "INSERT INTO pairs (session, first, second, active, version)", steps,
      &Changes::pairs,
      [](const Step& step, const PairRow& row) {
        return std::array<SqlValue, 5>{step.uid, row.first, row.second, Flag(row.active),
                                       step.version};
      },
      "ON CONFLICT (session, first, second) DO UPDATE "
      "SET active = excluded.active, version = excluded.version");
}

absl::Status WriteRounds(Connection& connection, Steps steps) {
  RETURN_IF_ERROR(InsertAll(
      connection, "INSERT INTO rounds (session, number, cancelled, create_time, seating, details)",
      steps, &Changes::rounds,
      [](const Step& step, const RoundRow& row) {
        return std::array<SqlValue, 6>{step.uid,        row.number,           Flag(row.cancelled),
                                       row.create_time, Blob{row.assignment}, Blob{row.details}};
      },
      "ON CONFLICT (session, number) DO UPDATE SET cancelled = excluded.cancelled"));
  for (const Step& step : steps) {
    if (step.changes.forget_rounds_before == 0) continue;
    RETURN_IF_ERROR(connection
                        .Run("DELETE FROM remembered_rounds WHERE session = $1 AND number < $2",
                             {step.uid, step.changes.forget_rounds_before})
                        .status());
  }
  RETURN_IF_ERROR(InsertAll(
      connection, "INSERT INTO remembered_rounds (session, number, seating, version)", steps,
      &Changes::remembered_rounds,
      [](const Step& step, const RoundRow& row) {
        return std::array<SqlValue, 4>{step.uid, row.number, Blob{row.assignment}, step.version};
      },
      "ON CONFLICT (session, number) DO UPDATE "
      "SET seating = excluded.seating, version = excluded.version"));
  return absl::OkStatus();
}

absl::Status WriteFeedback(Connection& connection, Steps steps) {
  for (const Step& step : steps) {
    if (const std::optional<int64_t> time = step.changes.shed_feedback_before)
      RETURN_IF_ERROR(
          connection.Run("DELETE FROM feedback WHERE session = $1 AND time < $2", {step.uid, *time})
              .status());
  }
  RETURN_IF_ERROR(InsertAll(
      connection,
      "INSERT INTO feedback (session, number, round, group_index, rater, "
      "time, happiness, weight, members, holdout, pool, id_hash)",
      steps, &Changes::feedback, [](const Step& step, const FeedbackRow& row) {
        return std::array<SqlValue, 12>{
            step.uid,      row.number, row.round,         row.group_index, row.rater, row.time,
            row.happiness, row.weight, Blob{row.members}, row.holdout,     row.pool,  row.id_hash};
      }));
  for (const Step& step : steps) {
    for (const int64_t number : step.changes.superseded_feedback)
      RETURN_IF_ERROR(
          connection
              .Run("DELETE FROM feedback WHERE session = $1 AND number = $2", {step.uid, number})
              .status());
  }
  return absl::OkStatus();
}

std::array<SqlValue, 6> ValuesOf(int64_t uid, int64_t version, const Receipt& row) {
  return {uid, row.request_id, Blob{row.fingerprint}, row.reply, row.create_time, version};
}

// The receipts come first, since a repeat fails on them.
absl::Status WriteRows(Connection& connection, Steps steps) {
  RETURN_IF_ERROR(InsertAll(
      connection, kInsertReceipts, steps, &Changes::receipts,
      [](const Step& step, const Receipt& row) { return ValuesOf(step.uid, step.version, row); }));
  RETURN_IF_ERROR(WriteRoster(connection, steps));
  RETURN_IF_ERROR(WriteRounds(connection, steps));
  return WriteFeedback(connection, steps);
}

std::array<SqlValue, 10> ValuesOf(int64_t uid, int64_t expected_version, const SessionRow& row) {
  return {uid,
          expected_version,
          row.version,
          row.settings,
          row.update_time,
          row.last_round,
          row.last_feedback,
          row.member_count,
          row.feedback_count,
          Flag(row.converged)};
}

// Returns whether the session was at the expected version.
absl::StatusOr<bool> UpdateSession(Connection& connection, int64_t uid, int64_t expected_version,
                                   const SessionRow& row) {
  ASSIGN_OR_RETURN(
      const int64_t updated,
      connection.Execute(
          "UPDATE sessions SET version = $3, settings = $4, update_time = $5, last_round = $6, "
          "last_feedback = $7, member_count = $8, feedback_count = $9, converged = $10 "
          "WHERE uid = $1 AND version = $2",
          ValuesOf(uid, expected_version, row), [](const SqlRow&) {}));
  return updated > 0;
}

// Updates all the sessions in one statement, and returns their uids. One that another server has
// locked is passed over, so that it holds up none of the others and no two batches deadlock.
absl::StatusOr<std::vector<int64_t>> UpdateSessionsTogether(Connection& connection,
                                                            std::span<const Changes* const> batch) {
  constexpr size_t kWidth = 11;
  std::vector<SqlValue> values;
  std::string uids;
  for (const Changes* changes : batch) {
    absl::StrAppend(&uids, uids.empty() ? "$" : ",$", values.size() + 1);
    for (const SqlValue& value :
         ValuesOf(changes->session.uid, changes->session.version - 1, changes->session))
      values.push_back(value);
    values.emplace_back(changes->session.epoch);
  }
  const std::string sql = absl::StrCat(
      "UPDATE sessions SET version = c, settings = d, update_time = e, last_round = f, "
      "last_feedback = g, member_count = h, feedback_count = i, converged = j FROM (VALUES ",
      Placeholders(kWidth, values.size()),
      ") AS next (a, b, c, d, e, f, g, h, i, j, k) WHERE uid = a AND version = b AND k = ",
      connection.dialect().epoch, " AND uid = ANY (ARRAY(SELECT uid FROM sessions WHERE uid IN (",
      uids, ") FOR UPDATE SKIP LOCKED)) RETURNING uid");
  std::vector<int64_t> updated;
  RETURN_IF_ERROR(
      connection.Execute(sql, values, [&](const SqlRow& row) { updated.push_back(row.Int(0)); })
          .status());
  return updated;
}

}  // namespace

absl::StatusOr<SessionRow> SelectSession(Connection& connection, const SessionKey& key,
                                         absl::string_view suffix) {
  ASSIGN_OR_RETURN(auto rows, connection.Select(SessionsWhere(connection, "name = $2 ", suffix),
                                                {key.tenant, key.name}, ToSession));
  if (!rows.empty()) return std::move(rows.front());
  return WithReason(absl::NotFoundError(absl::StrCat("tenant ", Quoted(key.tenant),
                                                     " has no session ", Quoted(key.name))),
                    "SESSION_NOT_FOUND");
}

absl::StatusOr<std::vector<SessionRow>> SelectSessions(Connection& connection,
                                                       const std::string& tenant,
                                                       const std::string& after_name, int limit) {
  return connection.Select(SessionsWhere(connection, "name > $2 ORDER BY name LIMIT $3"),
                           {tenant, after_name, limit}, ToSession);
}

absl::StatusOr<int64_t> InsertSession(Connection& connection, const SessionRow& row) {
  ASSIGN_OR_RETURN(
      const auto uids,
      connection.Select(
          "INSERT INTO sessions (version, settings, create_time, update_time, last_round, "
          "last_feedback, member_count, feedback_count, converged) "
          "VALUES ($1, $2, $3, $4, 0, 0, 0, 0, 0) RETURNING uid",
          {row.version, row.settings, row.create_time, row.update_time}, FirstInt));
  return uids.at(0);
}

absl::Status WriteChanges(Connection& connection, int64_t uid, int64_t expected_version,
                          const Changes& changes) {
  ASSIGN_OR_RETURN(const bool updated,
                   UpdateSession(connection, uid, expected_version, changes.session));
  if (!updated)
    return absl::AbortedError("the session was changed or deleted meanwhile; try again");
  const Step step{uid, changes};
  return WriteRows(connection, {&step, 1});
}

absl::StatusOr<std::vector<int64_t>> WriteNextVersions(Connection& connection,
                                                       std::span<const Changes* const> batch) {
  std::vector<int64_t> uids;
  if (connection.dialect().shared) {
    ASSIGN_OR_RETURN(uids, UpdateSessionsTogether(connection, batch));
  }
  std::vector<Step> steps;
  for (const Changes* changes : batch) {
    const SessionRow& row = changes->session;
    if (!connection.dialect().shared) {
      ASSIGN_OR_RETURN(const bool updated,
                       UpdateSession(connection, row.uid, row.version - 1, row));
      if (updated) uids.push_back(row.uid);
    }
    if (std::count(uids.begin(), uids.end(), row.uid) > 0) steps.push_back({row.uid, *changes});
  }
  connection.PipelineInserts();
  RETURN_IF_ERROR(WriteRows(connection, steps));
  return uids;
}

absl::Status InsertLooseReceipt(Connection& connection, const Receipt& receipt) {
  const auto values = ValuesOf(kNoSession, 0, receipt);
  return connection.Insert(kInsertReceipts, values.size(), values);
}

absl::StatusOr<std::optional<Receipt>> SelectReceipt(Connection& connection, int64_t uid,
                                                     const std::string& request_id) {
  ASSIGN_OR_RETURN(auto rows, connection.Select(absl::StrCat(kSelectReceipts, "request_id = $2"),
                                                {uid, request_id}, ToReceipt));
  return rows.empty() ? std::nullopt : std::optional(std::move(rows.front()));
}

absl::Status WriteAndTakeBack(Connection& connection, size_t bytes) {
  std::string locks = "DELETE FROM sessions WHERE uid = -1;";
  for (const auto& [table, key] : kSessionTables)
    absl::StrAppend(&locks, "DELETE FROM ", table, " WHERE session = -1;");
  RETURN_IF_ERROR(connection.Script(locks));
  // The id differs between replicas, so they do not wait for each other. The bytes do not compress.
  Random random(Mix(absl::ToUnixNanos(absl::Now()), getpid()));
  Receipt trial{.request_id = absl::StrCat("trial/", random.Bits()),
                .fingerprint = std::string(bytes, 0)};
  for (char& byte : trial.fingerprint) byte = static_cast<char>(random.Bits());
  RETURN_IF_ERROR(InsertLooseReceipt(connection, trial));
  return connection
      .Run("DELETE FROM receipts WHERE session = $1 AND request_id = $2",
           {kNoSession, trial.request_id})
      .status();
}

absl::StatusOr<bool> PurgeSome(Connection& connection, int64_t uid) {
  int64_t budget = kRowsPerPurge;
  for (const auto& [table, key] : kSessionTables) {
    ASSIGN_OR_RETURN(const int64_t deleted,
                     connection.Run(absl::StrCat("DELETE FROM ", table, " WHERE session = $1 AND (",
                                                 key, ") IN (SELECT ", key, " FROM ", table,
                                                 " WHERE session = $1 LIMIT $2)"),
                                    {uid, budget}));
    budget -= deleted;
    if (budget == 0) return true;
  }
  RETURN_IF_ERROR(connection.Run("DELETE FROM sessions WHERE uid = $1", {uid}).status());
  return false;
}

absl::StatusOr<Changes> SqlSessionReader::ChangesSince(const SessionRow& known) {
  Changes changes{.session = row_};
  ASSIGN_OR_RETURN(
      changes.members,
      // For all the rows, "+ 0" keeps the database from going through the index.
      connection_.Select(
          absl::StrCat(
              "SELECT number, id, active, attributes, waits FROM members WHERE session = $1 AND ",
              known.version == 0 ? "version + 0 > $2 ORDER BY number" : "version > $2"),
          {row_.uid, known.version}, [](const SqlRow& row) {
            return MemberRow{Small(row, 0), row.Bytes(1), row.Int(2) != 0, row.Bytes(3),
                             row.Int(4)};
          }));
  if (known.version != 0)
    std::sort(changes.members.begin(), changes.members.end(),
              [](const MemberRow& a, const MemberRow& b) { return a.number < b.number; });
  ASSIGN_OR_RETURN(
      changes.pairs,
      connection_.Select(
          "SELECT first, second, active FROM pairs WHERE session = $1 AND version > $2",
          {row_.uid, known.version}, [](const SqlRow& row) {
            return PairRow{Small(row, 0), Small(row, 1), row.Int(2) != 0};
          }));
  ASSIGN_OR_RETURN(
      changes.remembered_rounds,
      connection_.Select(
          "SELECT number, seating FROM remembered_rounds WHERE session = $1 AND version > $2",
          {row_.uid, known.version}, [](const SqlRow& row) {
            return RoundRow{row.Int(0), row.Bytes(1)};
          }));
  RETURN_IF_ERROR(ReadFeedback(known.last_feedback, changes.feedback));
  return changes;
}

absl::Status SqlSessionReader::ReadFeedback(int64_t after, std::deque<FeedbackRow>& rows) {
  for (; after < row_.last_feedback; after += kRowsPerRead) {
    const SqlValue values[] = {row_.uid, after, after + kRowsPerRead};
    RETURN_IF_ERROR(
        connection_
            .Execute("SELECT number, round, group_index, rater, time, happiness, weight, members, "
                     "holdout, pool, id_hash "
                     "FROM feedback "
                     "WHERE session = $1 AND number > $2 AND number <= $3 ORDER BY number",
                     values,
                     [&](const SqlRow& row) {
                       rows.push_back({row.Int(0), row.Int(1), Small(row, 2), Small(row, 3),
                                       row.Int(4), row.Real(5), row.Real(6), row.Bytes(7),
                                       row.Real(8), Small(row, 9), row.Int(10)});
                     })
            .status());
  }
  return absl::OkStatus();
}

// Reads in growing steps, since one round can hold a million members.
absl::StatusOr<std::vector<RoundRow>> SqlSessionReader::Rounds(int64_t first, int limit) {
  std::vector<RoundRow> rounds;
  size_t bytes = 0;
  for (int step = 1; std::ssize(rounds) < limit && bytes < kRoundBytesPerRead;
       step = std::min(2 * step, 32)) {
    const int64_t wanted = std::min<int64_t>(step, limit - std::ssize(rounds));
    const SqlValue values[] = {row_.uid, rounds.empty() ? first : rounds.back().number + 1, wanted};
    ASSIGN_OR_RETURN(const int64_t count,
                     connection_.Execute(
                         "SELECT number, seating, cancelled, create_time, details FROM rounds "
                         "WHERE session = $1 AND number >= $2 ORDER BY number LIMIT $3",
                         values, [&](const SqlRow& row) {
                           if (bytes >= kRoundBytesPerRead) return;
                           rounds.push_back({row.Int(0), row.Bytes(1), row.Int(2) != 0, row.Int(3),
                                             row.Bytes(4)});
                           bytes += rounds.back().assignment.size() + rounds.back().details.size();
                         }));
    if (count < wanted) break;
  }
  return rounds;
}

absl::StatusOr<std::optional<Receipt>> SqlSessionReader::FindReceipt(
    const std::string& request_id) {
  return SelectReceipt(connection_, row_.uid, request_id);
}

absl::StatusOr<std::vector<Receipt>> SqlSessionReader::Receipts(const std::string& after,
                                                                int64_t version, int limit) {
  return connection_.Select(
      absl::StrCat(kSelectReceipts,
                   "request_id > $2 AND version <= $3 ORDER BY request_id LIMIT $4"),
      {row_.uid, after, version, limit}, ToReceipt);
}

}  // namespace partita::store
