// A session's status in plain sentences.
#pragma once

#include <optional>
#include <string>

#include "server/api/session.h"

namespace partita::session {

// The whole summary of a view that has its status. Harm comes first, and an EARN session leads with
// its gain. `misleads` is Estimate::Misleads for the session's objective.
std::string Summarise(const api::SessionView& view, bool misleads);

// Says how far learning has come, as a clause: "after 3 rounds and 12 ratings, confidence is ...".
std::string HowFar(const api::SessionCounts& counts, const learn::Settings& settings,
                   const learn::Convergence& convergence, std::optional<int64_t> rounds_to_go);

}  // namespace partita::session
