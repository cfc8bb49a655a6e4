// The fields that many requests share.
#pragma once

#include <google/protobuf/message_lite.h>

#include <algorithm>
#include <string>

#include "base/status_macros.h"
#include "server/api/limits.h"
#include "server/api/page.h"
#include "server/api/request_id.h"
#include "server/api/session.h"
#include "server/auth/crypto.h"
#include "server/store/rows.h"

namespace partita::rpc {

// The message's bytes, with the entries of its maps in order, so that equal messages give equal
// bytes.
std::string StableBytes(const google::protobuf::MessageLite& message);

template <typename Request>
absl::StatusOr<store::SessionKey> KeyOf(const Request& request) {
  RETURN_IF_ERROR(Prefixed("session", api::CheckId(request.session())));
  return store::SessionKey{request.tenant(), request.session()};
}

// A session's names are left out of the fingerprint, so that a retry is still recognised after the
// session has been imported under others. They are the first two fields, and so the first bytes.
template <typename Request>
absl::StatusOr<api::RequestId> IdOf(const Request& request) {
  if (request.request_id().empty()) return api::RequestId();
  RETURN_IF_ERROR(Prefixed("request_id", api::CheckId(request.request_id())));
  Request names;
  if constexpr (requires { request.session(); }) {
    static_assert(Request::kTenantFieldNumber == 1 && Request::kSessionFieldNumber == 2);
    names.set_tenant(request.tenant());
    names.set_session(request.session());
  }
  std::string content = StableBytes(request);
  content.replace(0, names.ByteSizeLong(), request.GetTypeName());
  return api::RequestId{request.request_id(), auth::Sha256(content)};
}

// Page tokens for one listing. A token is a cursor behind a checksum of it and of what is being
// listed, so that one from elsewhere is refused rather than misread.
class Pager {
 public:
  template <typename Request>
  Pager(Request request, int usual_size, int largest_size)
      : token_(request.page_token()),
        size_(request.page_size() == 0 ? usual_size : std::min(request.page_size(), largest_size)) {
    request.clear_page_token();
    request.clear_page_size();
    listing_ = request.GetTypeName() + request.SerializeAsString();
  }

  absl::StatusOr<api::PageRequest> Wanted() const;
  std::string TokenFor(const std::string& cursor) const;

 private:
  std::string token_;
  int size_;
  std::string listing_;
};

}  // namespace partita::rpc
