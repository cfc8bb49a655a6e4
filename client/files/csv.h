// CSV cells, in and out. What is written here reads back the same, and cannot run as a formula.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace partita::files {

struct CsvRow {
  int line = 0;                    // Where it starts, from 1.
  std::vector<std::string> cells;  // Without empty ones at the end.
  size_t width = 0;                // With them.
};

// Up to `most_rows` rows that are not empty. InvalidArgument, naming the line, for a quote that
// is never closed, or that text follows so that it swallows other cells.
absl::StatusOr<std::vector<CsvRow>> ParseCsv(absl::string_view text, char separator,
                                             size_t most_rows);

// One cell. Text that a spreadsheet would run gets an apostrophe in front; ParseCsv takes it off.
std::string CsvText(absl::string_view text);

// Several ids in one cell or flag. A backslash keeps a separator, a backslash or a space at either
// end as part of an id.
std::string JoinIds(const std::vector<std::string>& ids, char separator);
std::vector<std::string> SplitIds(absl::string_view text, char separator);

}  // namespace partita::files
