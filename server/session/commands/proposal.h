// The slow part of ProposeRound: finding the groups. It runs outside the session's write queue, on
// a copy of what it needs, so that no other call waits for it.
#pragma once

#include <vector>

#include "core/solve/task/options.h"
#include "server/api/numbered_round.h"
#include "server/session/runtime/command.h"
#include "server/session/state/pools.h"

namespace partita::session {

// What a proposal is made from.
struct ProposalInputs {
  store::SessionRow row;  // The session's, at the time.
  learn::Record record;   // It has only the settings, unless the strategy reads the ratings itself.
  std::vector<NamedPool> pools;
  std::vector<int> reference;  // For candidates.
  FitScheduler::Deferred<learn::EstimatePtr>
      get_estimate;  // It is null if there is none to be had.
};

// Groups in the numbers that the members had at the time, with how they came about.
struct Proposal {
  Grouping assignment;
  api::RoundDetails details;
};

// Checks the call against the session. Cost: linear in the pools.
absl::StatusOr<ProposalInputs> GatherInputs(const api::PoolSpec& pool_spec,
                                            const ReadContext& read);

// `round` seeds its randomness. `start_solving` is called once the estimate is ready, and `stop` is
// for the fit before that.
absl::StatusOr<Proposal> Propose(const api::PoolSpec& pool_spec, const ProposalInputs& inputs,
                                 int64_t round, const StopSignal& stop,
                                 const std::function<solve::SolveOptions()>& start_solving);

}  // namespace partita::session
