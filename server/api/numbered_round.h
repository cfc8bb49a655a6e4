// A round as it is stored and exported, with its members by number. Ids are kept out of it so that
// erasing one is a change to a single row.
#pragma once

#include <cstdint>

#include "core/problem/problem.h"

namespace partita::api {

struct NumberedRound {
  int64_t id = 0;
  Grouping assignment;  // Only its groups and its waiting members are set.
  bool cancelled = false;
  int64_t create_time = 0;
};

}  // namespace partita::api
