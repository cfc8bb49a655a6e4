// The two games that `partita simulate` plays against a server.
#pragma once

#include "base/random.h"
#include "client/cli/common_flags.h"
#include "client/simulate/truth.h"

namespace partita::cli {

struct Simulation {
  Context& context;
  const Truth& truth;
  v1::Session session;  // As created.
  double noise = 0;
  Random random;
  std::vector<files::Trip> trips;  // If traffic follows a file.

  template <typename Request>
  Request New() const {
    Request request;
    request.set_tenant(session.tenant());
    request.set_session(session.session());
    return request;
  }
};

struct Findings {
  Listing listing;
  int64_t rounds = 0;
  std::vector<v1::Grouping> served;  // One for each row, if the rows are of groupings.
};

// Cancelled once the user has pressed Ctrl-C.
absl::Status CheckNotInterrupted();

// The paper's setting: everyone takes part in every round, and every group is rated at once, with
// uniform noise. Plays until the session converges, and then compares its groups with the best.
absl::StatusOr<Findings> PlayFixedRoster(Simulation& simulation);

// A rideshare backend: changing pools, and late whole-star ratings from some of the riders.
// Compares the groups that were proposed with those of someone who knew the truth.
absl::StatusOr<Findings> PlayTraffic(Simulation& simulation);

// The share of the way from `random` to `best` that `value` goes, in percent.
inline double PercentOfGain(double value, double best, double random) {
  return best > random ? 100 * (value - random) / (best - random) : 100;
}

}  // namespace partita::cli
