// The methods of AdminService.
#include "base/text.h"
#include "partita/v1/admin_service.pb.h"
#include "server/rpc/convert/convert.h"
#include "server/rpc/convert/request_fields.h"
#include "server/rpc/handlers/handlers.h"

namespace partita::rpc {
namespace {

v1::Key KeyMessage(const store::KeyRow& row, const std::string& secret = "") {
  v1::Key key;
  key.set_key_id(row.id);
  key.set_tenant(row.tenant);
  key.set_secret(secret);
  key.set_description(row.description);
  *key.mutable_create_time() = ToTimestamp(row.create_time);
  if (row.revoke_time != 0) *key.mutable_revoke_time() = ToTimestamp(row.revoke_time);
  return key;
}

absl::StatusOr<v1::Key> CreateKey(const Context& context, const v1::CreateKeyRequest& request) {
  RETURN_IF_ERROR(Prefixed("tenant", api::CheckId(request.tenant())));
  if (!request.description().empty())
    RETURN_IF_ERROR(Prefixed("description", api::CheckId(request.description())));
  ASSIGN_OR_RETURN(const api::RequestId id, IdOf(request));
  ASSIGN_OR_RETURN(const auth::KeyManager::NewKey key,
                   context.keys.Create(request.tenant(), request.description(), id));
  Audit(context.call,
        absl::StrCat("created key ", key.row.id, " for tenant ", Quoted(key.row.tenant)));
  return KeyMessage(key.row, key.secret);
}

absl::StatusOr<v1::ListKeysResponse> ListKeys(const Context& context,
                                              const v1::ListKeysRequest& request) {
  if (!request.tenant().empty())
    RETURN_IF_ERROR(Prefixed("tenant", api::CheckId(request.tenant())));
  const Pager pager(request, 100, 1000);
  ASSIGN_OR_RETURN(const api::PageRequest wanted, pager.Wanted());
  ASSIGN_OR_RETURN(const api::Page<store::KeyRow> page,
                   context.keys.List(request.tenant(), wanted));
  v1::ListKeysResponse response;
  for (const store::KeyRow& row : page.items) *response.add_keys() = KeyMessage(row);
  response.set_next_page_token(pager.TokenFor(page.next));
  return response;
}

absl::StatusOr<v1::Key> RevokeKey(const Context& context, const v1::RevokeKeyRequest& request) {
  ASSIGN_OR_RETURN(const api::RequestId id, IdOf(request));
  ASSIGN_OR_RETURN(const store::KeyRow row, context.keys.Revoke(request.key_id(), id));
  Audit(context.call, absl::StrCat("revoked key ", row.id, " of tenant ", Quoted(row.tenant)));
  return KeyMessage(row);
}

}  // namespace

void AddAdminHandlers(Registrar& methods) {
  methods.Add(CreateKey, Access::kAdmin);
  methods.Add(ListKeys, Access::kAdmin);
  methods.Add(RevokeKey, Access::kAdmin);
}

}  // namespace partita::rpc
