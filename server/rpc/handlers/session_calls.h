// What the handlers of calls on one session have in common.
#pragma once

#include "base/text.h"
#include "server/rpc/convert/convert.h"
#include "server/rpc/convert/request_fields.h"
#include "server/rpc/handlers/handlers.h"

namespace partita::rpc {

// What every write names.
struct Target {
  store::SessionKey key;
  api::RequestId id;
};

template <typename Request>
absl::StatusOr<Target> TargetOf(const Request& request) {
  ASSIGN_OR_RETURN(store::SessionKey key, KeyOf(request));
  ASSIGN_OR_RETURN(api::RequestId id, IdOf(request));
  return Target{std::move(key), std::move(id)};
}

// How the log names a session.
inline std::string NameOf(const store::SessionKey& key) {
  return absl::StrCat("session ", Quoted(key.name), " of tenant ", Quoted(key.tenant));
}

// One page of something in a session, from `list(key, page)`, into the response's field `items`.
template <typename Response, typename Request, typename List, typename Field>
absl::StatusOr<Response> ListIn(const Request& request, const Pager& pager,
                                Field* (Response::*items)(), List list) {
  ASSIGN_OR_RETURN(const store::SessionKey key, KeyOf(request));
  ASSIGN_OR_RETURN(const api::PageRequest wanted, pager.Wanted());
  ASSIGN_OR_RETURN(const auto page, list(key, wanted));
  Response response;
  for (const auto& item : page.items) (response.*items)()->Add(ToProto(item));
  response.set_next_page_token(pager.TokenFor(page.next));
  return response;
}

}  // namespace partita::rpc
