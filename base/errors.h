// Errors are absl::Status. These helpers build them and say where they arose.
#pragma once

#include <string>

#include "absl/status/status.h"
#include "absl/strings/cord.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/string_view.h"

namespace partita {

// InvalidArgument, with the pieces joined as its message.
template <typename... Pieces>
absl::Status Invalid(const Pieces&... pieces) {
  return absl::InvalidArgumentError(absl::StrCat(pieces...));
}

// "field[index]".
inline std::string Item(absl::string_view field, size_t index) {
  return absl::StrCat(field, "[", index, "]");
}

// Attaches a stable UPPER_SNAKE_CASE cause, so that programs need not read the message.
absl::Status WithReason(absl::Status status, absl::string_view reason);

// The cause that WithReason attached, or "".
std::string ReasonOf(const absl::Status& status);

// Puts `prefix` before an error's message, and keeps its code and reason.
absl::Status Prefixed(absl::string_view prefix, const absl::Status& status);

}  // namespace partita
