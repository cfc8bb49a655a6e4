#include "client/cli/input_file.h"

#include <sys/stat.h>

#include <algorithm>
#include <system_error>
#include <utility>

#include "base/errors.h"

namespace partita::cli {
namespace {

// A session's 20 million ratings fit in a file of this size.
constexpr int64_t kFileLimitMib = 2048;
constexpr int64_t kPipeLimitMib = 256;
constexpr size_t kBlock = 1 << 16;

}  // namespace

absl::StatusOr<InputFile> InputFile::Open(const std::string& path, int64_t limit_mib) {
  InputFile input;
  input.name_ = path == "-" ? "standard input" : path;
  std::FILE* file = path == "-" ? stdin : std::fopen(path.c_str(), "rbe");
  if (file == nullptr)
    return Invalid("cannot read ", path, ": ", std::generic_category().message(errno));
  input.file_.reset(file, [](std::FILE* open) {
    if (open != stdin) std::fclose(open);
  });
  struct stat found {};
  fstat(fileno(file), &found);
  if (S_ISDIR(found.st_mode)) return Invalid(path, " is a folder, not a file");
  if (S_ISREG(found.st_mode)) input.size_ = found.st_size;
  if (limit_mib == 0) limit_mib = input.size_ > 0 ? kFileLimitMib : kPipeLimitMib;
  input.limit_ = std::min<size_t>(limit_mib, 1 << 30) << 20;
  return input;
}

absl::Status InputFile::TooLarge() const {
  return Invalid(name_, " is over the limit of ", limit_ >> 20, " MiB; --max-input-mib raises it");
}

absl::StatusOr<std::string> InputFile::ReadUntil(std::optional<char> end) {
  if (!end && size_ > limit_) return TooLarge();
  if (!end) buffer_.reserve(size_);
  for (size_t searched = 0;;) {
    if (const size_t at = end ? buffer_.find(*end, searched) : std::string::npos;
        at != std::string::npos) {
      std::string line = std::exchange(buffer_, buffer_.substr(at + 1));
      line.resize(at + 1);
      return line;
    }
    searched = buffer_.size();
    char block[kBlock];
    const size_t count = std::fread(block, 1, kBlock, file_.get());
    if (std::ferror(file_.get()) != 0)
      return Invalid("cannot read ", name_, ": ", std::generic_category().message(errno));
    if (count == 0) return std::exchange(buffer_, "");
    if (buffer_.size() + count > limit_) return TooLarge();
    buffer_.append(block, count);
  }
}

}  // namespace partita::cli
