// The stored forms of settings and of replies, as JSON. They are part of the stored format: a field
// may be added, but none may be renamed or given a new meaning.
#pragma once

#include <string>

#include "absl/status/statusor.h"

namespace partita::session {

// T is learn::Settings, learn::Attributes, api::SessionCounts, api::SessionView, or int64_t for the
// id of a round.
template <typename T>
std::string Encode(const T& value);

// Returns DataLoss if the text is malformed, and FailedPrecondition if it has an unknown enum
// value.
template <typename T>
absl::StatusOr<T> Decode(const std::string& text);

}  // namespace partita::session
