// A small rideshare dispatcher. The client library gives each write a request id, and retries it
// on the same errors as ../service-config.json does.
#include <partita/client.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <iostream>
#include <numeric>
#include <random>

namespace {

namespace v1 = partita::v1;

constexpr int kRiders = 60;
constexpr int kWaiting = 16;
constexpr double kMetresAStar = 300;

std::string Variable(const char* name, const char* fallback = "") {
  const char* value = std::getenv(name);
  return value != nullptr ? value : fallback;
}

template <typename Request>
Request New() {
  Request request;
  request.set_tenant("rides");
  request.set_session("city");
  return request;
}

// These three stand in for the real world: the riders, a router, and how people rate.
std::string Talks(const std::string& rider) { return rider.back() % 2 == 1 ? "yes" : "no"; }

void AddFeasibleTrips(std::mt19937& random, v1::Candidates& trips) {
  std::vector<int> riders(kRiders);
  std::iota(riders.begin(), riders.end(), 0);
  std::shuffle(riders.begin(), riders.end(), random);
  for (int i = 0; i < kWaiting; ++i) {
    for (int j = 0; j < i; ++j) {
      if (random() % 2 == 0) continue;
      v1::Candidate& trip = *trips.add_groups();
      for (const int rider : {riders[i], riders[j]})
        trip.add_members("rider" + std::to_string(rider));
      trip.set_gain(std::uniform_real_distribution(500.0, 1500.0)(random));
    }
  }
}

double Stars(const v1::Group& car, std::mt19937& random) {
  const bool alike = Talks(car.members(0)) == Talks(car.members(1));
  return std::clamp(std::round(std::normal_distribution(alike ? 4.4 : 3.2, 0.6)(random)), 1.0, 5.0);
}

absl::Status OpenSession(const partita::Client& client) {
  auto create = New<v1::CreateSessionRequest>();
  v1::SessionConfig& config = *create.mutable_config();
  config.set_group_size(2);
  config.set_model(v1::MODEL_ADAPTIVE);
  config.set_strategy(v1::STRATEGY_EARN);
  config.set_objective(v1::OBJECTIVE_PER_MEMBER);
  config.set_holdout(0.2);
  config.set_open_roster(true);
  if (absl::Status status = client.CreateSession(create).status();
      !status.ok() && !absl::IsAlreadyExists(status))
    return status;
  auto update = New<v1::UpdateMembersRequest>();
  for (int i = 0; i < kRiders; ++i) {
    v1::MemberAttributes& rider = *update.add_members();
    rider.set_id("rider" + std::to_string(i));
    (*rider.mutable_categories())["talks"] = Talks(rider.id());
  }
  return client.UpdateMembers(update).status();
}

absl::Status Dispatch(const partita::Client& client, std::mt19937& random) {
  auto request = New<v1::ProposeRoundRequest>();
  AddFeasibleTrips(random, *request.mutable_candidates());
  request.mutable_candidates()->set_happiness_weight(kMetresAStar);
  const absl::StatusOr<v1::Round> round = client.ProposeRound(request);
  if (!round.ok() || round->groups().empty()) return round.status();
  auto ratings = New<v1::SubmitFeedbackRequest>();
  for (int index = 0; index < round->groups_size(); ++index) {
    for (const std::string& rider : round->groups(index).members()) {
      v1::Feedback& rating = *ratings.add_feedback();
      rating.set_round_id(round->round_id());
      rating.set_group_index(index);
      rating.set_rater(rider);
      rating.set_happiness(Stars(round->groups(index), random));
    }
  }
  return client.SubmitFeedback(ratings).status();
}

absl::StatusOr<v1::Session> Run() {
  partita::ClientOptions options;
  options.server = Variable("PARTITA_SERVER", "127.0.0.1:50051");
  options.key = Variable("PARTITA_KEY");
  options.ca_file = Variable("PARTITA_CA");  // This turns TLS on.
  const absl::StatusOr<partita::Client> client = partita::Client::Connect(options);
  absl::Status status = client.ok() ? OpenSession(*client) : client.status();
  std::mt19937 random(1);
  for (int batch = 0; batch < 150 && status.ok(); ++batch) status = Dispatch(*client, random);
  return status.ok() ? client->GetSession(New<v1::GetSessionRequest>()) : status;
}

}  // namespace

int main() {
  const absl::StatusOr<v1::Session> session = Run();
  if (!session.ok()) {
    std::cerr << session.status() << "\n";
    return 1;
  }
  std::cout << session->summary() << "\n";
}
