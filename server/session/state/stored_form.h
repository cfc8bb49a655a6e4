// The stored forms of settings, replies, rounds and ratings. They are part of the stored format:
// a field may be added, but none renamed or given a new meaning. Decoding returns DataLoss for
// anything malformed.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "core/learn/data/rating_log.h"
#include "server/api/session.h"
#include "server/store/rows.h"

namespace partita {

// As JSON, for Settings, SessionCounts and SessionView.
template <typename T>
std::string Encode(const T& value);
template <typename T>
absl::StatusOr<T> Decode(const std::string& text);

// A round with its members by number.
struct NumberedRound {
  int64_t id = 0;
  Grouping assignment;  // Only groups and unplaced.
  bool cancelled = false;
  int64_t create_time = 0;
};

RoundRow ToRow(const NumberedRound& round);
FeedbackRow ToRow(const Rating& rating);

// These also check that every member's number is below `members`.
absl::StatusOr<NumberedRound> FromRow(const RoundRow& row, size_t members);
absl::StatusOr<Rating> FromRow(const FeedbackRow& row, size_t members);

}  // namespace partita
