#include "server/api/request_id.h"

#include "base/errors.h"
#include "base/text.h"

namespace partita::api {

absl::StatusOr<std::string> Replay(const store::Receipt& receipt, const RequestId& request) {
  if (receipt.fingerprint == request.fingerprint) return receipt.reply;
  return WithReason(Invalid("request_id ", Quoted(request.id),
                            " was already used for a request with other content"),
                    "REQUEST_ID_REUSED");
}

}  // namespace partita::api
