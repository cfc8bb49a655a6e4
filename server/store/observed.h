#pragma once

#include <memory>

#include "server/store/database.h"
#include "server/store/store.h"

namespace partita::store {

// `database`, reporting every use to `observer`.
std::unique_ptr<Database> Observed(std::unique_ptr<Database> database, StoreObserver observer);

}  // namespace partita::store
