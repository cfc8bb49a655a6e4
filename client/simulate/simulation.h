// The backends that `partita simulate` plays against a server.
#pragma once

#include "base/random.h"
#include "client/cli/common_flags.h"
#include "client/files/trips.h"
#include "client/simulate/truth.h"
#include "client/simulate/worlds/routing.h"

namespace partita::cli {

struct Simulation {
  Context& context;
  const Truth& truth;
  v1::Session session;  // As created.
  double noise = 0;
  Random random;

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
  std::string remark;
  std::vector<std::pair<std::string, double>> figures;  // What the remark says, for programs.
};

// Cancelled once the user has pressed Ctrl-C.
absl::Status CheckNotInterrupted();

// The paper's setting: everyone takes part in every round, and every group is rated at once, with
// uniform noise. Plays until the session converges, and then compares its groups with the best.
absl::StatusOr<Findings> PlayFixedRoster(Simulation& simulation);

// A rideshare backend: changing pools, and late whole-star ratings from some of the riders.
// Compares the groups that were proposed with those of someone who knew the truth. The pools follow
// `trips`, if there are any.
absl::StatusOr<Findings> PlayTraffic(Simulation& simulation, const std::vector<files::Trip>& trips);

// Ride requests in batches, from --trips or from a generated city.
using Batches = std::vector<std::vector<worlds::RideRequest>>;
absl::StatusOr<Batches> CityBatches(Context& context);

// A dispatcher: it lists the feasible trips of each batch as candidates, and its riders rate those
// that are chosen. Then it shows how distance and stars trade, by asking for the best groups of
// further batches at several values of happiness_weight. The truth must be a world.
absl::StatusOr<Findings> PlayCity(Simulation& simulation, const Batches& batches);

// The share of the way from `random` to `best` that `value` goes, in percent.
inline double PercentOfGain(double value, double best, double random) {
  return best > random ? 100 * (value - random) / (best - random) : 100;
}

}  // namespace partita::cli
