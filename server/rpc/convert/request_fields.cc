#include "server/rpc/convert/request_fields.h"

#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/io/zero_copy_stream_impl_lite.h>

#include "absl/strings/escaping.h"

namespace partita::rpc {
namespace {

constexpr size_t kChecksumBytes = 6;

}  // namespace

absl::StatusOr<api::PageRequest> Pager::Wanted() const {
  if (size_ < 0) return Invalid("page_size must not be negative");
  if (token_.empty()) return api::PageRequest{"", size_};
  std::string bytes;
  if (absl::WebSafeBase64Unescape(token_, &bytes) && bytes.size() > kChecksumBytes) {
    std::string cursor = bytes.substr(kChecksumBytes);
    if (TokenFor(cursor) == token_ && api::CheckId(cursor).ok())
      return api::PageRequest{std::move(cursor), size_};
  }
  return Invalid("page_token is malformed, or is from another listing");
}

std::string Pager::TokenFor(const std::string& cursor) const {
  return cursor.empty() ? ""
                        : absl::WebSafeBase64Escape(
                              auth::Sha256(listing_ + cursor).substr(0, kChecksumBytes) + cursor);
}

std::string StableBytes(const google::protobuf::MessageLite& message) {
  std::string bytes(message.ByteSizeLong(), '\0');
  google::protobuf::io::ArrayOutputStream array(bytes.data(), static_cast<int>(bytes.size()));
  google::protobuf::io::CodedOutputStream stream(&array);
  stream.SetSerializationDeterministic(true);
  message.SerializeWithCachedSizes(&stream);
  stream.Trim();
  return bytes;
}

}  // namespace partita::rpc
