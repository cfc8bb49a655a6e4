// Picks the pools that are grouped without regard to happiness, so that the gain can be measured.
#pragma once

#include <cstdint>

#include "core/learn/data/settings.h"
#include "core/problem/group_evaluator.h"

namespace partita::learn {

// Tosses the coin for some members in one round. It has a stream of its own, so a holdout changes
// nothing in the proposals of sessions without one.
bool InHoldout(const Settings& settings, int64_t round, Members members);

}  // namespace partita::learn
