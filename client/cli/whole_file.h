#pragma once

#include <functional>
#include <ostream>
#include <string>

#include "absl/status/status.h"

namespace partita::cli {

// Gives `write` a stream for `path`, or standard output for "-". A file appears whole, or is left
// as it was.
absl::Status WriteWholeFile(const std::string& path,
                            const std::function<absl::Status(std::ostream&)>& write);

}  // namespace partita::cli
