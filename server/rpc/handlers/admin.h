// AdminService, without gRPC.
#pragma once

#include "partita/v1/admin_service.pb.h"
#include "server/auth/key_manager.h"

namespace partita {

absl::StatusOr<v1::Key> HandleCreateKey(KeyManager& keys, const v1::CreateKeyRequest& request);
absl::StatusOr<v1::ListKeysResponse> HandleListKeys(KeyManager& keys,
                                                    const v1::ListKeysRequest& request);
absl::StatusOr<v1::Key> HandleRevokeKey(KeyManager& keys, const v1::RevokeKeyRequest& request);

}  // namespace partita
