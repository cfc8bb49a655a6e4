#include <google/protobuf/struct.pb.h>

#include "base/text.h"
#include "client/cli/common_flags.h"

namespace partita::cli {
namespace {

Listing KeyListing(const std::vector<v1::Key>& keys) {
  Listing listing{{"key_id", "tenant", "description", "created", "revoked"}};
  for (const v1::Key& key : keys) {
    listing.rows.push_back({key.key_id(), key.tenant(), key.description(),
                            TimeText(key.create_time()),
                            key.has_revoke_time() ? TimeText(key.revoke_time()) : ""});
  }
  return listing;
}

absl::Status CreateKey(Context& context) {
  auto request = context.New<v1::CreateKeyRequest>();
  request.set_description(context.args().Text("description"));
  ASSIGN_OR_RETURN(const v1::Key key, context.client().CreateKey(request));
  return context.Print(
      key, {{"key_id", "tenant", "secret"}, {{key.key_id(), key.tenant(), key.secret()}}, true},
      "Keep the secret now: it cannot be shown again.");
}

absl::Status ListKeys(Context& context) {
  v1::ListKeysRequest request;
  request.set_tenant(context.args().Text("tenant"));
  ASSIGN_OR_RETURN(const auto reply, context.client().ListKeys(request));
  return context.Print(reply, KeyListing({reply.keys().begin(), reply.keys().end()}));
}

absl::Status RevokeKey(Context& context) {
  auto request = context.New<v1::RevokeKeyRequest>();
  request.set_key_id(context.args().Text("id"));
  RETURN_IF_ERROR(context.Confirm("Revoke key " + Quoted(request.key_id()) + " for good?"));
  ASSIGN_OR_RETURN(const v1::Key key, context.client().RevokeKey(request));
  return context.Print(key, KeyListing({key}));
}

absl::Status Health(Context& context) {
  RETURN_IF_ERROR(context.client().CheckHealth());
  google::protobuf::Struct reply;
  (*reply.mutable_fields())["status"].set_string_value("SERVING");
  return context.Print(reply, {}, "The server is ready.");
}

}  // namespace

Commands AdminCommands() {
  return {{"key",
           "create",
           "Make a key for --tenant",
           "PARTITA_KEY=$PARTITA_ADMIN_KEY partita key create --tenant acme",
           {{"description", Type::kText, "What it is for"}},
           CreateKey},
          {"key", "list", "List the keys of --tenant, or of all", "partita key list", {}, ListKeys},
          {"key", "revoke", "Make a key useless", "partita key revoke 0123456789abcdef",
           Flags{{.name = "id", .help = "The key's id", .required = true, .positional = true}} +
               YesFlag(),
           RevokeKey},
          {"",
           "health",
           "Check that the server is ready",
           "partita health --server 127.0.0.1:50051",
           {},
           Health}};
}

}  // namespace partita::cli
