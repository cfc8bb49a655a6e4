// The SQL for one session's rows.
#pragma once

#include "server/store/database.h"
#include "server/store/store.h"

namespace partita::store {

inline constexpr int64_t kNoSession = 0;  // Owns the loose receipts.

// `suffix` ends the query. NotFound if there is no such session.
absl::StatusOr<SessionRow> SelectSession(Connection& connection, const SessionKey& key,
                                         absl::string_view suffix = "");

absl::StatusOr<std::vector<SessionRow>> SelectSessions(Connection& connection,
                                                       const std::string& tenant,
                                                       const std::string& after_name, int limit);

// Inserts a session without a name, and returns its uid.
absl::StatusOr<int64_t> InsertSession(Connection& connection, const SessionRow& row);

// Writes `changes` to session `uid`. Aborted if its version is not `expected_version`.
absl::Status WriteChanges(Connection& connection, int64_t uid, int64_t expected_version,
                          const Changes& changes);

// Writes the changes of those sessions, all different, that are at the version and the epoch before
// them, with one statement for each table. Returns their uids.
absl::StatusOr<std::vector<int64_t>> WriteNextVersions(Connection& connection,
                                                       std::span<const Changes* const> batch);

absl::Status InsertLooseReceipt(Connection& connection, const Receipt& receipt);
absl::StatusOr<std::optional<Receipt>> SelectReceipt(Connection& connection, int64_t uid,
                                                     const std::string& request_id);

// Takes the locks that a session's write would, and stores a row of `bytes` and deletes it again.
absl::Status WriteAndTakeBack(Connection& connection, size_t bytes);

// Deletes a batch of the rows of a session without a name, and at last the session's own.
// Returns whether there are more.
absl::StatusOr<bool> PurgeSome(Connection& connection, int64_t uid);

class SqlSessionReader final : public SessionReader {
 public:
  SqlSessionReader(Connection& connection, SessionRow row)
      : connection_(connection), row_(std::move(row)) {}

  const SessionRow& row() const override { return row_; }
  absl::StatusOr<Changes> ChangesSince(const SessionRow& known) override;
  absl::StatusOr<std::vector<RoundRow>> Rounds(int64_t first, int limit) override;
  absl::StatusOr<std::optional<Receipt>> FindReceipt(const std::string& request_id) override;
  absl::StatusOr<std::vector<Receipt>> Receipts(const std::string& after, int64_t version,
                                                int limit) override;

 private:
  absl::Status ReadFeedback(int64_t after, std::deque<FeedbackRow>& rows);

  Connection& connection_;
  SessionRow row_;
};

}  // namespace partita::store
