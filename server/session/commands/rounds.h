// The rules of rounds and feedback. Like all rules, each of these either changes the transaction
// and succeeds, or fails and leaves it as it was.
#pragma once

#include <functional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/learn/estimate/estimate.h"
#include "server/session/state/session_transaction.h"
#include "server/store/store.h"

namespace partita {

// NotFound, saying whether it has expired or never was.
absl::StatusOr<NumberedRound> ReadRound(SessionReader& reader, int64_t id, size_t members);

Round NameRound(const NumberedRound& round, const Namer& name);

// `estimate` is called only if the strategy needs it.
absl::StatusOr<Round> ProposeRound(const PoolSpec& pool_spec,
                                   const std::function<EstimatePtr()>& estimate,
                                   const StopSignal& stop, SessionTransaction& transaction);

absl::Status CancelRound(int64_t id, SessionReader& reader, SessionTransaction& transaction);

// Returns how many of the items replaced earlier ratings.
absl::StatusOr<int64_t> AddFeedback(const std::vector<Feedback>& items, SessionReader& reader,
                                    SessionTransaction& transaction);

}  // namespace partita
