#pragma once

#include <vector>

#include "absl/status/statusor.h"
#include "core/learn/strategies/strategy.h"
#include "server/session/state/member_resolver.h"

namespace partita::session {

// The pools of a call, each with the call's constraints and the standing ones that fall within it.
// With no pools given, there is one: the roster, turned so that waiting rotates from round to
// round. The pools' rules refer to `resolver`, which must outlive them.
absl::StatusOr<std::vector<learn::Pool>> FormPools(const api::PoolSpec& pool_spec,
                                                   const SessionTransaction& transaction,
                                                   MemberResolver& resolver);

// `status` with the pool named, if the call had any.
absl::Status InPool(const api::PoolSpec& pool_spec, size_t index, const absl::Status& status);

}  // namespace partita::session
