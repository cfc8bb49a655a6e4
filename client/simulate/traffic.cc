#include <algorithm>
#include <cmath>
#include <map>

#include "client/simulate/late_ratings.h"
#include "client/simulate/simulation.h"
#include "client/simulate/worlds/clairvoyant.h"

namespace partita::cli {
namespace {

constexpr int kSmallestPool = 6;
constexpr int kLargestPool = 18;
constexpr double kPresentInWorlds = 120;
constexpr absl::Duration kTripWindow = absl::Minutes(5);

using PoolDemand = std::vector<int>;     // The sizes of its parties.
using Demand = std::vector<PoolDemand>;  // One round's.

// By five-minute window, and within it by zone. A party too large to share takes no part.
std::vector<Demand> DemandOfTrips(const std::vector<files::Trip>& trips, int group_size) {
  std::map<int64_t, std::map<std::string, PoolDemand>> windows;
  for (const files::Trip& trip : trips) {
    if (trip.passengers <= group_size)
      windows[(trip.time - absl::UnixEpoch()) / kTripWindow][trip.zone].push_back(trip.passengers);
  }
  std::vector<Demand> rounds;
  for (const auto& [window, zones] : windows) {
    rounds.emplace_back();
    for (const auto& [zone, parties] : zones) rounds.back().push_back(parties);
  }
  return rounds;
}

Demand RandomDemand(Simulation& game) {
  const double share = game.context.args().Number("present", 0.4);
  auto left = static_cast<int>(share * static_cast<double>(game.truth.members().size()));
  Demand demand;
  for (; left > 1; left -= static_cast<int>(demand.back().size())) {
    demand.emplace_back(
        std::min(left, kSmallestPool + game.random.Below(kLargestPool - kSmallestPool + 1)), 1);
  }
  return demand;
}

// Sums over some rounds. The last three are weighted as the objective is: by groups, or by riders.
struct Sums {
  double groups = 0;
  double weight = 0;
  double delivered = 0;
  double best = 0;
  double random = 0;
};

class Backend {
 public:
  explicit Backend(Simulation& game)
      : game_(game),
        client_(game.context.client()),
        riders_(game.truth.members()),
        ratings_(game) {}

  absl::Status PlayRound(Demand demand, Sums& sums) {
    game_.random.Shuffle(riders_);
    game_.random.Shuffle(demand);
    auto rider = riders_.begin();
    for (const PoolDemand& parties : demand) {
      auto request = game_.New<v1::ProposeRoundRequest>();
      v1::Pool* pool = request.add_pools();
      for (const int size : parties) {
        if (riders_.end() - rider < size) break;
        pool->mutable_members()->Add(rider, rider + size);
        if (size > 1)
          request.mutable_constraints()->add_keep_together()->mutable_members()->Add(rider,
                                                                                     rider + size);
        rider += size;
      }
      if (pool->members_size() > 1) RETURN_IF_ERROR(Dispatch(request, sums));
    }
    return ratings_.EndRound();
  }

  absl::Status PlayRoundOfWorld(const worlds::RatingWorld& world, Sums& sums) {
    const double present =
        game_.context.args().Number("present", kPresentInWorlds / world.riders()) * world.riders();
    for (const std::vector<int>& pool :
         world.DrawPools(static_cast<int>(std::lround(present)), game_.random)) {
      auto request = game_.New<v1::ProposeRoundRequest>();
      request.add_pools();
      for (const int rider : pool) request.mutable_pools(0)->add_members(MadeUpId(rider));
      RETURN_IF_ERROR(Dispatch(request, sums));
    }
    return ratings_.EndRound();
  }

  absl::Status SendTheRest() { return ratings_.SendTheRest(); }

 private:
  absl::Status Dispatch(const v1::ProposeRoundRequest& request, Sums& sums) {
    ASSIGN_OR_RETURN(const v1::Round round, client_.ProposeRound(request));
    ratings_.Rate(round);
    std::vector<int> placed;
    std::vector<int> sizes;
    for (const v1::Group& group : round.groups()) {
      for (const int rider : game_.truth.Numbers(group.members())) placed.push_back(rider);
      sizes.push_back(group.members_size());
    }
    const v1::SessionConfig& config = game_.session.config();
    const worlds::RatingWorld* world = game_.truth.world();
    const v1::Objective objective =
        world != nullptr ? v1::OBJECTIVE_PER_MEMBER : config.objective();
    const auto weight =
        static_cast<double>(objective == v1::OBJECTIVE_PER_MEMBER ? placed.size() : sizes.size());
    sums.groups += round.groups_size();
    sums.weight += weight;
    sums.delivered += weight * game_.truth.Value(objective, round.groups());
    if (world != nullptr) {
      const worlds::PoolWorth worth = WorthOf(*world, placed, sizes);
      sums.best += worth.best;
      sums.random += worth.random;
      return absl::OkStatus();
    }
    const auto& present = request.pools(0).members();
    v1::SolveRequest problem =
        game_.truth.Problem({present.begin(), present.end()}, config, objective);
    *problem.mutable_constraints() = request.constraints();
    problem.mutable_time_limit()->set_nanos(20'000'000);
    ASSIGN_OR_RETURN(const v1::Grouping best, client_.Solve(problem));
    sums.best += weight * best.value();
    sums.random += weight * best.random_value();
    return absl::OkStatus();
  }

  Simulation& game_;
  const Client& client_;
  files::Ids riders_;
  LateRatings ratings_;
};

std::vector<Cell> Summary(const std::vector<Sums>& rounds, size_t first, size_t end) {
  Sums sum;
  for (size_t i = first; i < end; ++i) {
    sum = {sum.groups + rounds[i].groups, sum.weight + rounds[i].weight,
           sum.delivered + rounds[i].delivered, sum.best + rounds[i].best,
           sum.random + rounds[i].random};
  }
  const double weight = std::max(sum.weight, 1.0);
  return {static_cast<int64_t>(first + 1),
          static_cast<int64_t>(end),
          static_cast<int64_t>(sum.groups),
          sum.delivered / weight,
          sum.best / weight,
          sum.random / weight,
          PercentOfGain(sum.delivered, sum.best, sum.random)};
}

}  // namespace

absl::StatusOr<Findings> PlayTraffic(Simulation& simulation,
                                     const std::vector<files::Trip>& trips) {
  const std::vector<Demand> recorded =
      DemandOfTrips(trips, simulation.session.config().group_size());
  if (simulation.context.args().Has("trips") && recorded.empty())
    return Invalid("--trips has no party that fits a group");
  const worlds::RatingWorld* world = simulation.truth.world();
  const size_t rounds =
      simulation.context.args().Integer("rounds", world != nullptr   ? world->usual_rounds()
                                                  : recorded.empty() ? 150
                                                                     : 60);
  Backend backend(simulation);
  std::vector<Sums> played;
  for (ProgressLine progress; played.size() < rounds;) {
    RETURN_IF_ERROR(CheckNotInterrupted());
    progress.ShowBar(played.size(), rounds, "rounds");
    if (world != nullptr) {
      RETURN_IF_ERROR(backend.PlayRoundOfWorld(*world, played.emplace_back()));
      continue;
    }
    Demand demand =
        recorded.empty() ? RandomDemand(simulation) : recorded[played.size() % recorded.size()];
    RETURN_IF_ERROR(backend.PlayRound(std::move(demand), played.emplace_back()));
  }
  RETURN_IF_ERROR(backend.SendTheRest());
  if (std::all_of(played.begin(), played.end(), [](const Sums& sums) { return sums.groups == 0; }))
    return Invalid("no group ever formed: raise --members or --present");
  Findings findings{{{"first_round", "last_round", "groups", "delivered", "true_best", "random",
                      "percent_of_gain"}},
                    static_cast<int64_t>(rounds)};
  const size_t step = (rounds + 4) / 5;
  for (size_t first = 0; first < rounds; first += step)
    findings.listing.rows.push_back(Summary(played, first, std::min(rounds, first + step)));
  findings.listing.rows.push_back(Summary(played, 0, rounds));
  return findings;
}

}  // namespace partita::cli
