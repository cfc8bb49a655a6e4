#include <algorithm>
#include <cmath>
#include <deque>
#include <map>

#include "client/simulate/simulation.h"

namespace partita::cli {
namespace {

constexpr int kSmallestPool = 6;
constexpr int kLargestPool = 18;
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

// Sums over groups, for some rounds.
struct Tally {
  double groups = 0;
  double delivered = 0;
  double best = 0;
  double random = 0;
};

class Backend {
 public:
  explicit Backend(Simulation& game)
      : game_(game), client_(game.context.client()), riders_(game.truth.members()) {}

  absl::Status PlayRound(Demand demand, Tally& tally) {
    game_.random.Shuffle(riders_);
    game_.random.Shuffle(demand);
    auto ratings = game_.New<v1::SubmitFeedbackRequest>();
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
      if (pool->members_size() > 1) RETURN_IF_ERROR(Dispatch(request, tally, ratings));
    }
    late_.push_back(std::move(ratings));
    return std::ssize(late_) > game_.context.args().Integer("delay", 3) ? SendOldest()
                                                                        : absl::OkStatus();
  }

  absl::Status SendTheRest() {
    while (!late_.empty()) RETURN_IF_ERROR(SendOldest());
    return absl::OkStatus();
  }

 private:
  absl::Status Dispatch(const v1::ProposeRoundRequest& request, Tally& tally,
                        v1::SubmitFeedbackRequest& ratings) {
    ASSIGN_OR_RETURN(const v1::Round round, client_.ProposeRound(request));
    const v1::SessionConfig& config = game_.session.config();
    const auto& present = request.pools(0).members();
    v1::SolveRequest problem =
        game_.truth.Problem({present.begin(), present.end()}, config, config.objective());
    *problem.mutable_constraints() = request.constraints();
    problem.mutable_time_limit()->set_nanos(20'000'000);
    ASSIGN_OR_RETURN(const v1::Grouping best, client_.Solve(problem));
    const double groups = round.groups_size();
    tally.groups += groups;
    tally.delivered += groups * game_.truth.Value(config.objective(), round.groups());
    tally.best += groups * best.value();
    tally.random += groups * best.random_value();
    for (int g = 0; g < round.groups_size(); ++g) Rate(round, g, ratings);
    return absl::OkStatus();
  }

  void Rate(const v1::Round& round, int g, v1::SubmitFeedbackRequest& ratings) {
    const Args& args = game_.context.args();
    const bool in_stars = !args.Has("scores") && !args.Has("matrix");
    for (const std::string& rider : round.groups(g).members()) {
      if (!game_.random.Chance(args.Number("rating-rate", 0.6))) continue;
      const double felt =
          game_.truth.Happiness(round.groups(g)) + game_.noise * game_.random.Normal();
      v1::Feedback* item = ratings.add_feedback();
      item->set_round_id(round.round_id());
      item->set_group_index(g);
      item->set_rater(rider);
      item->set_happiness(in_stars ? std::clamp(std::round(felt), 1.0, 5.0) : felt);
    }
  }

  absl::Status SendOldest() {
    const v1::SubmitFeedbackRequest ratings = std::move(late_.front());
    late_.pop_front();
    return ratings.feedback().empty() ? absl::OkStatus() : client_.SubmitFeedback(ratings).status();
  }

  Simulation& game_;
  const Client& client_;
  files::Ids riders_;
  std::deque<v1::SubmitFeedbackRequest> late_;
};

std::vector<Cell> Summary(const std::vector<Tally>& rounds, size_t first, size_t end) {
  Tally sum;
  for (size_t i = first; i < end; ++i) {
    sum = {sum.groups + rounds[i].groups, sum.delivered + rounds[i].delivered,
           sum.best + rounds[i].best, sum.random + rounds[i].random};
  }
  const double groups = std::max(sum.groups, 1.0);
  return {static_cast<int64_t>(first + 1),
          static_cast<int64_t>(end),
          static_cast<int64_t>(sum.groups),
          sum.delivered / groups,
          sum.best / groups,
          sum.random / groups,
          PercentOfGain(sum.delivered, sum.best, sum.random)};
}

}  // namespace

absl::StatusOr<Findings> PlayTraffic(Simulation& simulation) {
  const std::vector<Demand> recorded =
      DemandOfTrips(simulation.trips, simulation.session.config().group_size());
  if (simulation.context.args().Has("trips") && recorded.empty())
    return Invalid("--trips has no party that fits a group");
  const size_t rounds = simulation.context.args().Integer("rounds", recorded.empty() ? 150 : 60);
  Backend backend(simulation);
  std::vector<Tally> tallies;
  for (ProgressLine progress; tallies.size() < rounds;) {
    RETURN_IF_ERROR(CheckNotInterrupted());
    progress.ShowBar(tallies.size(), rounds, "rounds");
    Demand demand =
        recorded.empty() ? RandomDemand(simulation) : recorded[tallies.size() % recorded.size()];
    RETURN_IF_ERROR(backend.PlayRound(std::move(demand), tallies.emplace_back()));
  }
  RETURN_IF_ERROR(backend.SendTheRest());
  if (std::all_of(tallies.begin(), tallies.end(),
                  [](const Tally& tally) { return tally.groups == 0; }))
    return Invalid("no group ever formed: raise --members or --present");
  Findings findings{{{"first_round", "last_round", "groups", "delivered", "true_best", "random",
                      "percent_of_gain"}},
                    static_cast<int64_t>(rounds)};
  const size_t step = (rounds + 4) / 5;
  for (size_t first = 0; first < rounds; first += step)
    findings.listing.rows.push_back(Summary(tallies, first, std::min(rounds, first + step)));
  findings.listing.rows.push_back(Summary(tallies, 0, rounds));
  return findings;
}

}  // namespace partita::cli
