// Users' text, made safe to show.
#pragma once

#include <cstddef>
#include <string>

#include "absl/strings/string_view.h"

namespace partita {

// The length of the longest prefix of `text` that is well-formed UTF-8.
size_t ValidUtf8Prefix(absl::string_view text);

// Spells out control characters, direction overrides and broken UTF-8 as \xNN, so that the text
// cannot steer a terminal or forge a log line.
std::string Printable(absl::string_view text);

// Printable text in double quotes, cut short if it is long. For error messages.
std::string Quoted(absl::string_view text);

// How many columns of a terminal the text takes. East Asian letters take two, and accents none.
size_t DisplayWidth(absl::string_view text);

// The text without what a reader cannot see or would not mind: case, spaces and Unicode form. It
// must be valid UTF-8.
std::string LooksLike(absl::string_view text);

// A count with its noun, which must form its plural with s: "1 round", "267 rounds".
std::string Counted(int64_t count, absl::string_view noun);

}  // namespace partita
