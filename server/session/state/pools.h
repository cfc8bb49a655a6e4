// Turns the pools of a ProposeRound or GetGrouping call into the solver's terms.
#pragma once

#include <memory>
#include <vector>

#include "core/learn/strategies/strategy.h"
#include "server/api/member_resolver.h"
#include "server/session/state/session_state.h"

namespace partita::session {

// A pool with its members' ids, so that it can be worked on after the session has been let go.
struct NamedPool : learn::Pool {
  std::shared_ptr<const api::Ids> ids;  // By position.
};

// Returns the pools of a call, each with the call's constraints, the standing ones and the past
// groups that fall within it. With none given there is one: the roster, ordered so that waiting
// rotates from round to round. Candidates are one pool too, whose order is their numbering.
//
// Strangers on an open roster get numbers that hold only for this state.
absl::StatusOr<std::vector<NamedPool>> FormPools(const api::PoolSpec& pool_spec,
                                                 const SessionState& state);

// Returns `status` with the pool named in its message, if the call had any pools.
absl::Status InPool(const api::PoolSpec& pool_spec, size_t index, const absl::Status& status);

}  // namespace partita::session
