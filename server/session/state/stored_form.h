// The stored forms of rounds and ratings, whose lists of members are packed into bytes. They are
// part of the stored format, which docs/architecture.md describes. Decoding returns DataLoss for
// anything malformed.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "core/learn/data/attributes.h"
#include "core/learn/data/rating_log.h"
#include "server/api/numbered_round.h"
#include "server/api/session.h"
#include "server/store/rows.h"

namespace partita::session {

store::RoundRow ToRow(const api::NumberedRound& round);
store::FeedbackRow ToRow(const learn::Rating& rating);

// These also check that every member's number is below `members`.
absl::StatusOr<api::NumberedRound> FromRow(const store::RoundRow& row, size_t members);
absl::StatusOr<learn::Rating> FromRow(const store::FeedbackRow& row, size_t members);

// A member without attributes has an empty text for them.
std::string ToText(const learn::Attributes& attributes);
absl::StatusOr<learn::Attributes> AttributesOf(const store::MemberRow& member);

}  // namespace partita::session
