#pragma once

#include <string>

namespace partita::testing {

// A workbook from the XML of its parts, one on each line, as in corpus/workbook_parts.txt. Mutating
// those reaches the XML reader, which mutating a zip archive would not get past the checksums to
// do.
std::string ZipWorkbook(const std::string& parts);

// Puts `bytes` through every file reader, and through the CSV writer and back. If they start with
// "<", they are also zipped into a workbook.
// Returns what went wrong, or "".
std::string TryReaders(const std::string& bytes);

}  // namespace partita::testing
