// Turns a file's bytes into UTF-8, whichever encoding a spreadsheet saved them in.
#pragma once

#include <string>

#include "absl/status/statusor.h"

namespace partita::files {

struct DecodedText {
  std::string utf8;      // Without a byte-order mark.
  bool guessed = false;  // Whether it was taken for Windows-1252 only because it is not UTF-8.
};

// Reads `bytes` as the encoding that they mark, or else as `encoding` (an iconv name) if that is
// given, or else as UTF-8 or Windows-1252. InvalidArgument for a workbook or another binary file.
absl::StatusOr<DecodedText> DecodeText(std::string bytes, const std::string& encoding);

}  // namespace partita::files
