// Reads one sheet of an Excel workbook (.xlsx), as CSV for the reader of tables.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace partita::files {

struct Worksheet {
  std::string name;
  std::string
      csv;  // With commas and decimal points. Dates are counts of days, as Excel keeps them.
  std::vector<std::string> others;  // The quoted names of the other sheets that are not hidden.
};

bool IsZipArchive(absl::string_view bytes);

// `wanted` is the sheet's name, or its number from 1; if it is empty, the first that is not hidden.
// A formula gives the value that was saved with it. Returns InvalidArgument for anything malformed,
// and if the parts that it needs, or the CSV, would take more than `most_bytes`.
absl::StatusOr<Worksheet> ReadWorksheet(absl::string_view bytes, const std::string& wanted,
                                        size_t most_bytes);

}  // namespace partita::files
