// Lets a write be planned without asking the database anything. It presumes that the state in
// memory is the stored one, and that no request is a repeat. The commit fails if either is wrong.
#pragma once

#include <deque>

#include "absl/time/time.h"
#include "server/store/store.h"

namespace partita::session {

// The latest rounds that this replica has written, which is where most feedback goes.
class RecentRounds {
 public:
  explicit RecentRounds(absl::Duration retention) : retention_(retention) {}

  void Note(const std::vector<store::RoundRow>& rounds);

  // Returns null if it does not have the round, or if that is old enough to have expired.
  const store::RoundRow* Find(int64_t number) const;

  size_t bytes() const { return bytes_; }

 private:
  absl::Duration retention_;
  std::deque<store::RoundRow> rounds_;  // Their numbers are consecutive.
  size_t bytes_ = 0;
};

class PresumedReader final : public store::CommandReader {
 public:
  PresumedReader(store::Store& store, const store::SessionKey& key, const store::SessionRow& row,
                 const RecentRounds& recent)
      : store_(store), key_(key), row_(row), recent_(recent) {}

  const store::SessionRow& row() const override { return row_; }
  absl::StatusOr<std::optional<store::Receipt>> FindReceipt(
      const std::string& /*request_id*/) override {
    return std::nullopt;
  }

  // Older rounds do come from the database.
  absl::StatusOr<std::vector<store::RoundRow>> Rounds(int64_t first, int limit) override;

 private:
  store::Store& store_;
  const store::SessionKey& key_;
  const store::SessionRow& row_;
  const RecentRounds& recent_;
};

}  // namespace partita::session
