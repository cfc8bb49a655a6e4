// AdminService, without gRPC.
#pragma once

#include "partita/v1/admin_service.pb.h"
#include "server/auth/key_manager.h"

namespace partita::rpc {

absl::StatusOr<v1::Key> HandleCreateKey(auth::KeyManager& keys,
                                        const v1::CreateKeyRequest& request);
absl::StatusOr<v1::ListKeysResponse> HandleListKeys(auth::KeyManager& keys,
                                                    const v1::ListKeysRequest& request);
absl::StatusOr<v1::Key> HandleRevokeKey(auth::KeyManager& keys,
                                        const v1::RevokeKeyRequest& request);

}  // namespace partita::rpc
