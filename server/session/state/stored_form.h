// The stored forms of rounds and ratings, whose lists of members are packed into bytes. They are
// part of the stored format, which docs/architecture.md describes. Decoding returns DataLoss for
// anything malformed.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "core/learn/data/rating_log.h"
#include "server/api/session.h"
#include "server/store/rows.h"

namespace partita::session {

// A round with its members by number.
struct NumberedRound {
  int64_t id = 0;
  Grouping assignment;  // Only groups and unplaced.
  bool cancelled = false;
  int64_t create_time = 0;
};

store::RoundRow ToRow(const NumberedRound& round);
store::FeedbackRow ToRow(const learn::Rating& rating);

// These also check that every member's number is below `members`.
absl::StatusOr<NumberedRound> FromRow(const store::RoundRow& row, size_t members);
absl::StatusOr<learn::Rating> FromRow(const store::FeedbackRow& row, size_t members);

}  // namespace partita::session
