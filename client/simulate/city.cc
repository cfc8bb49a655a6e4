#include <map>

#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "base/errors.h"
#include "base/text.h"
#include "client/cli/config_flags.h"
#include "client/simulate/late_ratings.h"
#include "client/simulate/simulation.h"

namespace partita::cli {
namespace {

constexpr double kUsualWeight = 300;  // Metres for one star of one rider.
constexpr double kComparedWeights[] = {0, 100, 300, 1000, 2000};
constexpr int kUsualRounds = 60;
constexpr size_t kMostComparedBatches = 20;
constexpr size_t kMostCandidates = 2'000'000;  // The server's limit.
constexpr size_t kLargestBatch = 20'000;

// Sums over some batches.
struct Outcome {
  double metres_saved = 0;
  double riders = 0;
  double pooled = 0;
  double stars = 0;       // The expected ratings of the pooled riders.
  double low_riders = 0;  // Those in the fifth with the lowest true scores.
  double low_pooled = 0;
};

// One batch, with riders drawn for its requests.
struct Offer {
  std::vector<int> riders;
  v1::Candidates candidates;
};

double Percent(double part, double whole) {
  return whole > 0 ? std::round(1000 * part / whole) / 10 : 0;
}

class Dispatcher {
 public:
  Dispatcher(Simulation& simulation, const Batches& batches)
      : simulation_(simulation),
        args_(simulation.context.args()),
        world_(*simulation.truth.world()),
        batches_(batches),
        ratings_(simulation) {
    std::vector<double> scores;
    for (const int rider : Range(world_.riders())) scores.push_back(world_.Score(rider));
    std::sort(scores.begin(), scores.end());
    low_score_ = scores[scores.size() / 5];
  }

  absl::Status Play(Findings& findings) {
    Outcome outcome;
    int most_candidates = 0;
    double widest_gap = 0;
    double longest_call = 0;
    for (ProgressLine progress; findings.rounds < args_.Integer("rounds", kUsualRounds);
         ++findings.rounds) {
      progress.ShowBar(findings.rounds, args_.Integer("rounds", kUsualRounds), "batches");
      ASSIGN_OR_RETURN(const Offer offer, NextOffer());
      auto request = Request<v1::ProposeRoundRequest>(offer, weight());
      const absl::Time start = absl::Now();
      ASSIGN_OR_RETURN(const v1::Round round,
                       simulation_.context.client().ProposeRound(std::move(request)));
      longest_call = std::max(longest_call, absl::ToDoubleSeconds(absl::Now() - start));
      most_candidates = std::max(most_candidates, offer.candidates.groups_size());
      if (round.upper_bound() > 0)
        widest_gap = std::max(widest_gap, 100 * (1 - round.value() / round.upper_bound()));
      Add(offer, round.chosen(), outcome);
      ratings_.Rate(round);
      RETURN_IF_ERROR(ratings_.EndRound());
    }
    if (outcome.pooled == 0)
      return Invalid("no two requests could share a car; try a longer --batch");
    findings.remark = absl::StrFormat(
        "Dispatched %.0f requests at %g m a star: %.0f%% shared a car, and that saved %.0f km. The "
        "largest batch had %s. "
        "Every choice was within %.2f%% of its bound, and the longest call took %.2f s.",
        outcome.riders, weight(), Percent(outcome.pooled, outcome.riders),
        outcome.metres_saved / 1000, Counted(most_candidates, "candidate"), widest_gap,
        longest_call);
    findings.figures = {{"requests", outcome.riders},
                        {"km_saved", outcome.metres_saved / 1000},
                        {"most_candidates", most_candidates},
                        {"widest_gap_percent", widest_gap},
                        {"longest_call_seconds", longest_call}};
    RETURN_IF_ERROR(ratings_.SendTheRest());
    return CaughtUp(simulation_.context.client(), simulation_.New<v1::GetSessionRequest>())
        .status();
  }

  absl::Status CompareWeights(Findings& findings) {
    std::map<double, Outcome> outcomes = {{weight(), {}}};
    for (const double other : kComparedWeights) outcomes.try_emplace(other);
    const size_t count = std::min<size_t>(kMostComparedBatches, (findings.rounds + 2) / 3);
    ProgressLine progress;
    for (size_t done = 0; done < count; ++done) {
      progress.ShowBar(done, count, "batches to compare weights");
      ASSIGN_OR_RETURN(const Offer offer, NextOffer());
      for (auto& [compared, outcome] : outcomes) {
        auto request = Request<v1::GetGroupingRequest>(offer, compared);
        request.set_allow_provisional(true);
        ASSIGN_OR_RETURN(const v1::Grouping best,
                         simulation_.context.client().GetGrouping(std::move(request)));
        Add(offer, best.chosen(), outcome);
      }
    }
    findings.listing.header = {"metres_a_star", "km_saved",       "percent_of_saving",  "stars",
                               "stars_gained",  "percent_pooled", "lowest_fifth_pooled"};
    const auto stars = [](const Outcome& outcome) {
      return outcome.stars / std::max(1.0, outcome.pooled);
    };
    const auto rounded = [](double value) { return std::round(1000 * value) / 1000 + 0.0; };
    for (const auto& [compared, outcome] : outcomes) {
      findings.listing.rows.push_back(
          {compared, std::round(outcome.metres_saved / 100) / 10,
           Percent(outcome.metres_saved, outcomes[0].metres_saved), rounded(stars(outcome)),
           rounded(stars(outcome) - stars(outcomes[0])), Percent(outcome.pooled, outcome.riders),
           Percent(outcome.low_pooled, outcome.low_riders)});
    }
    return absl::OkStatus();
  }

 private:
  double weight() const { return args_.Number("happiness-weight", kUsualWeight); }

  // When the batches run out they start again, with other riders.
  absl::StatusOr<Offer> NextOffer() {
    RETURN_IF_ERROR(CheckNotInterrupted());
    const std::vector<worlds::RideRequest>& requests = batches_[next_batch_++ % batches_.size()];
    const auto trips =
        FeasibleTrips(requests, simulation_.session.config().group_size(), kMostCandidates);
    if (!trips)
      return Invalid("a batch has over ", kMostCandidates,
                     " feasible trips; give a shorter --batch");
    Offer offer{world_.DrawRiders(static_cast<int>(requests.size()), simulation_.random)};
    for (const worlds::SharedTrip& trip : *trips) {
      v1::Candidate& candidate = *offer.candidates.add_groups();
      for (const int request : trip.requests)
        candidate.add_members(simulation_.truth.members()[offer.riders[request]]);
      candidate.set_gain(trip.metres_saved);
    }
    return offer;
  }

  template <typename Call>
  Call Request(const Offer& offer, double happiness_weight) const {
    auto request = simulation_.New<Call>();
    *request.mutable_candidates() = offer.candidates;
    request.mutable_candidates()->set_happiness_weight(happiness_weight);
    *request.mutable_time_limit() = DurationFrom(args_, "time-limit");
    if (!args_.Has("time-limit")) request.mutable_time_limit()->set_nanos(100'000'000);
    return request;
  }

  void Add(const Offer& offer, const google::protobuf::RepeatedField<int>& chosen,
           Outcome& outcome) const {
    const auto count_low = [&](const std::vector<int>& riders) {
      return static_cast<double>(std::count_if(riders.begin(), riders.end(), [&](int rider) {
        return world_.Score(rider) < low_score_;
      }));
    };
    outcome.riders += static_cast<double>(offer.riders.size());
    outcome.low_riders += count_low(offer.riders);
    for (const int index : chosen) {
      const v1::Candidate& trip = offer.candidates.groups(index);
      const std::vector<int> riders = simulation_.truth.Numbers(trip.members());
      outcome.metres_saved += trip.gain();
      outcome.pooled += trip.members_size();
      outcome.stars += trip.members_size() * world_.Happiness(riders);
      outcome.low_pooled += count_low(riders);
    }
  }

  Simulation& simulation_;
  const Args& args_;
  const worlds::RatingWorld& world_;
  const Batches& batches_;
  LateRatings ratings_;
  size_t next_batch_ = 0;
  double low_score_ = 0;
};

absl::StatusOr<std::vector<worlds::RideRequest>> RequestsFrom(Context& context) {
  Random random(Mix(context.args().Integer("seed"), 2));
  if (!context.args().Has("trips")) return worlds::GeneratedRequests(random);
  ASSIGN_OR_RETURN(const std::vector<files::LocatedTrip> trips,
                   context.Load("trips", files::ReadLocatedTrips));
  if (trips.empty()) return Invalid(context.args().Text("trips"), " lists no trip");
  std::vector<worlds::RideRequest> requests;
  const double city = trips[0].degrees[0];
  for (const auto& [time, degrees] : trips)
    requests.push_back({absl::ToDoubleSeconds(time - absl::UnixEpoch()),
                        worlds::PlaceAt(degrees[0], degrees[1], city),
                        worlds::PlaceAt(degrees[2], degrees[3], city)});
  return requests;
}

}  // namespace

absl::StatusOr<Batches> CityBatches(Context& context) {
  const double seconds = absl::ToDoubleSeconds(context.args().Duration("batch", absl::Minutes(1)));
  if (seconds < 1) return Invalid("--batch must be at least a second");
  ASSIGN_OR_RETURN(const std::vector<worlds::RideRequest> requests, RequestsFrom(context));
  std::map<double, std::vector<worlds::RideRequest>> by_time;
  for (const worlds::RideRequest& request : requests)
    by_time[std::floor(request.seconds / seconds)].push_back(request);
  Batches batches;
  for (auto& [time, batch] : by_time) {
    if (batch.size() > kLargestBatch)
      return Invalid("a batch has over ", kLargestBatch, " requests; give a shorter --batch");
    batches.push_back(std::move(batch));
  }
  return batches;
}

absl::StatusOr<Findings> PlayCity(Simulation& simulation, const Batches& batches) {
  Dispatcher dispatcher(simulation, batches);
  Findings findings;
  RETURN_IF_ERROR(dispatcher.Play(findings));
  RETURN_IF_ERROR(dispatcher.CompareWeights(findings));
  return findings;
}

}  // namespace partita::cli
