// Request ids make a write safe to repeat. The first write with an id stores a receipt, in the same
// transaction as its changes, and a repeat gets the reply from that receipt.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "server/store/rows.h"

namespace partita::api {

struct RequestId {
  std::string id;           // Without one, every call is a new write.
  std::string fingerprint;  // A hash of the request's content.
};

// Returns the stored reply if `receipt` is of the same request, and InvalidArgument if the id was
// used for another.
absl::StatusOr<std::string> Replay(const store::Receipt& receipt, const RequestId& request);

}  // namespace partita::api
