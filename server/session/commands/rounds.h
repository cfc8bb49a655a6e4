// The writes that open a round and cancel one.
#pragma once

#include <functional>

#include "core/solve/task/options.h"
#include "server/session/runtime/session_manager.h"

namespace partita::session {

// Runs a search, within whatever limits the caller has. The search is told when to start its clock.
using StartSolving = std::function<solve::SolveOptions()>;
using RunSearch = std::function<absl::Status(
    bool surely_quick, absl::FunctionRef<absl::Status(const StartSolving&)> search)>;

// Opens a round with the groups that the session's strategy proposes. It returns after the search,
// and calls `done` after the commit.
//
// The search holds up no other call. Its result is checked again at the commit, and if the session
// has changed so that it no longer holds, the search is made again.
using OnRound = std::function<void(absl::StatusOr<api::Round>)>;
void ProposeRound(SessionManager& sessions, store::SessionKey key, api::PoolSpec pool_spec,
                  StopSignal stop, api::RequestId request, RunSearch run_search, OnRound done);

// Closes a round to feedback. What it has already received stays.
absl::StatusOr<api::Round> CancelRound(SessionManager& sessions, const store::SessionKey& key,
                                       int64_t id, const api::RequestId& request);

}  // namespace partita::session
