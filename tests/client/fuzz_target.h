#pragma once

#include <string>

namespace partita::testing {

// Puts `bytes` through every file reader, and through the CSV writer and back.
// Returns what went wrong, or "".
std::string TryReaders(const std::string& bytes);

}  // namespace partita::testing
