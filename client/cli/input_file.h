// Reads a file or standard input, and stops at a limit, since a pipe or a device may never end.
#pragma once

#include <cstdio>
#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"

namespace partita::cli {

// Every error is InvalidArgument, and names the file.
class InputFile {
 public:
  // "-" is standard input. A limit of 0 MiB stands for the default, which is higher for a file
  // whose size is known.
  static absl::StatusOr<InputFile> Open(const std::string& path, int64_t limit_mib);

  // All that is left.
  absl::StatusOr<std::string> ReadAll() { return ReadUntil(std::nullopt); }

  // The next line with its line break, or "" at the end. The limit applies to each line.
  absl::StatusOr<std::string> ReadLine() { return ReadUntil('\n'); }

 private:
  absl::StatusOr<std::string> ReadUntil(std::optional<char> end);
  absl::Status TooLarge() const;

  std::string name_;
  std::shared_ptr<std::FILE> file_;
  size_t size_ = 0;  // It is 0 if it is not known.
  size_t limit_ = 0;
  std::string buffer_;  // What has been read, but not yet returned.
};

}  // namespace partita::cli
