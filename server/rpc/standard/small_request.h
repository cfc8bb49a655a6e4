// Parsing for the services that need no key, and so must do little for a stranger.
#pragma once

#include <google/protobuf/message_lite.h>

#include "base/errors.h"
#include "server/transport/call.h"

namespace partita::rpc {

// Parses the message that the call has read. If it is large or malformed, this ends the call
// instead and returns false.
inline bool ParseSmallRequest(transport::Call& call, google::protobuf::MessageLite& request) {
  constexpr size_t kLargest = 4096;
  const auto refusal = [&] {
    return Invalid("the request is malformed, or is over this method's limit of ", kLargest,
                   " bytes");
  };
  if (call.message_size() <= kLargest) {
    const absl::StatusOr<std::string> bytes = call.TakeMessage(
        [&](size_t size) { return size <= kLargest ? absl::OkStatus() : refusal(); });
    if (bytes.ok() && request.ParseFromString(*bytes)) return true;
  }
  call.Finish(refusal());
  return false;
}

}  // namespace partita::rpc
