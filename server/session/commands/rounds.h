// The rules of rounds and feedback. Like all rules, each of these either changes the transaction
// and succeeds, or fails and leaves it as it was.
#pragma once

#include <functional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/learn/estimate/estimate.h"
#include "server/session/state/session_transaction.h"
#include "server/store/store.h"

namespace partita::session {

// NotFound, saying whether it has expired or never was.
absl::StatusOr<NumberedRound> ReadRound(store::SessionReader& reader, int64_t id, size_t members);

api::Round NameRound(const NumberedRound& round, const Namer& name);

// `estimate` is called only if the strategy needs it.
absl::StatusOr<api::Round> ProposeRound(const api::PoolSpec& pool_spec,
                                        const std::function<learn::EstimatePtr()>& estimate,
                                        const StopSignal& stop, SessionTransaction& transaction);

absl::Status CancelRound(int64_t id, store::SessionReader& reader, SessionTransaction& transaction);

// Returns how many of the items replaced earlier ratings.
absl::StatusOr<int64_t> AddFeedback(const std::vector<api::Feedback>& items,
                                    store::SessionReader& reader, SessionTransaction& transaction);

}  // namespace partita::session
