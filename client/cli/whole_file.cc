#include "client/cli/whole_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <system_error>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"

namespace partita::cli {
namespace {

absl::Status CannotWrite(const std::string& path) {
  return absl::DataLossError(
      absl::StrCat("cannot write ", path, ": ", std::generic_category().message(errno)));
}

absl::Status WriteTo(std::ostream& stream, const std::string& name,
                     const std::function<absl::Status(std::ostream&)>& write) {
  if (stream) RETURN_IF_ERROR(write(stream));
  return stream.flush() ? absl::OkStatus() : CannotWrite(name);
}

bool Sync(const std::string& path) {
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  const bool synced = fsync(descriptor) == 0;
  close(descriptor);
  return synced;
}

}  // namespace

absl::Status WriteWholeFile(const std::string& path,
                            const std::function<absl::Status(std::ostream&)>& write) {
  if (path == "-") return WriteTo(std::cout, "to standard output", write);
  // A device, a pipe or a link must not be replaced.
  std::error_code unused;
  const auto found = std::filesystem::symlink_status(path, unused);
  const bool in_place = std::filesystem::exists(found) && !std::filesystem::is_regular_file(found);
  const std::string target = in_place ? path : absl::StrCat(path, ".", getpid(), ".part");
  std::ofstream file(target, std::ios::binary);
  if (std::filesystem::is_regular_file(found))
    std::filesystem::permissions(target, found.permissions(), unused);
  absl::Status status = WriteTo(file, path, write);
  if (in_place) return status;
  if (status.ok() && (!Sync(target) || std::rename(target.c_str(), path.c_str()) != 0))
    status = CannotWrite(path);
  if (!status.ok()) std::filesystem::remove(target, unused);
  return status;
}

}  // namespace partita::cli
