#include "server/transport/inflate.h"

#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <memory>

#include "base/errors.h"
#include "base/status_macros.h"

namespace partita::transport {

absl::StatusOr<std::string> Inflate(absl::string_view compressed, size_t most_bytes,
                                    CheckRoom check_room) {
  constexpr int kDetectTheHeader = 32;
  constexpr size_t kFirstSize = 4096;
  z_stream stream{.next_in = reinterpret_cast<const Bytef*>(compressed.data()),
                  .avail_in = static_cast<uInt>(compressed.size())};
  if (inflateInit2(&stream, MAX_WBITS + kDetectTheHeader) != Z_OK)
    return absl::ResourceExhaustedError("the server has run out of memory");
  const std::unique_ptr<z_stream, int (*)(z_stream*)> end(&stream, inflateEnd);

  std::string bytes;
  int result = Z_OK;
  while (result == Z_OK && stream.avail_out == 0 && bytes.size() <= most_bytes) {
    // One byte past the limit tells a message that just fits from one that does not.
    size_t size = std::max(kFirstSize, 2 * bytes.size());
    if (size >= most_bytes) size = most_bytes + 1;
    RETURN_IF_ERROR(check_room(size));
    bytes.resize(size);
    stream.next_out = reinterpret_cast<Bytef*>(&bytes[stream.total_out]);
    stream.avail_out = static_cast<uInt>(size - stream.total_out);
    result = inflate(&stream, Z_NO_FLUSH);
  }
  if (stream.total_out > most_bytes)
    return absl::ResourceExhaustedError(absl::StrCat(
        "once it is inflated, the request is over the limit of ", most_bytes, " bytes"));
  if (result != Z_STREAM_END) return Invalid("the compressed request is malformed");
  bytes.resize(stream.total_out);
  return bytes;
}

}  // namespace partita::transport
