// Turns the pools of a ProposeRound or GetGrouping call into the solver's terms.
#pragma once

#include <vector>

#include "core/learn/strategies/strategy.h"
#include "server/api/member_resolver.h"
#include "server/session/state/session_state.h"

namespace partita::session {

// Returns the pools of a call, each with the call's constraints and the standing ones that fall
// within it. With no pools given there is one: the roster, ordered so that waiting rotates from
// round to round. The pools' rules refer to `resolver`, which must outlive them.
absl::StatusOr<std::vector<learn::Pool>> FormPools(const api::PoolSpec& pool_spec,
                                                   const SessionState& state,
                                                   api::MemberResolver& resolver);

// Returns `status` with the pool named in its message, if the call had any pools.
absl::Status InPool(const api::PoolSpec& pool_spec, size_t index, const absl::Status& status);

}  // namespace partita::session
