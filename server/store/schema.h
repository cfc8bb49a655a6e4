#pragma once

#include "absl/status/status.h"
#include "server/store/database.h"

namespace partita::store {

// Brings the database from whatever version it has, or from nothing, to this build's, in one
// transaction. FailedPrecondition if its version is newer.
absl::Status Migrate(Database& database, const std::function<void(const std::string&)>& warn);

// FailedPrecondition if a newer server has migrated the schema since.
absl::Status CheckSchema(Connection& connection);

}  // namespace partita::store
