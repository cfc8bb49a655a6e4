#include <google/protobuf/struct.pb.h>
#include <google/protobuf/util/json_util.h>
#include <unistd.h>

#include <csignal>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "base/text.h"
#include "client/cli/config_flags.h"
#include "client/cli/roster_flags.h"
#include "client/simulate/simulation.h"

namespace partita::cli {
namespace {

constexpr int64_t kMostMembers = 1'000'000;

volatile std::sig_atomic_t interrupted = 0;

enum class Kind { kFixedRoster, kTraffic, kCity };

Kind KindOf(const Args& args) {
  if (args.Has("city")) return Kind::kCity;
  return args.Has("traffic") || args.Has("trips") || args.Has("world") ? Kind::kTraffic
                                                                       : Kind::kFixedRoster;
}

absl::Status CheckFlags(const Args& args, Kind kind) {
  if (kind == Kind::kFixedRoster)
    RETURN_IF_ERROR(
        args.Refuse({"rating-rate", "delay"}, "needs --traffic, --trips, --world or --city"));
  if (kind != Kind::kTraffic || args.Has("trips"))
    RETURN_IF_ERROR(args.Refuse({"present"}, "goes only with --traffic or --world"));
  if (kind != Kind::kCity)
    RETURN_IF_ERROR(
        args.Refuse({"batch", "happiness-weight", "time-limit"}, "goes only with --city"));
  if (kind != Kind::kFixedRoster)
    RETURN_IF_ERROR(args.Refuse({"group-count"}, "goes only with a fixed roster"));
  if (kind == Kind::kCity || args.Has("world"))
    RETURN_IF_ERROR(
        args.Refuse({"scores", "matrix", "noise"}, "does not go with --world or --city"));
  if (kind != Kind::kCity && args.Has("world"))
    RETURN_IF_ERROR(args.Refuse({"trips"}, "goes with --world only under --city"));
  if (kind == Kind::kCity && args.Integer("group-size") > worlds::kLargestCar)
    return Invalid("--city has cars of at most ", worlds::kLargestCar, " seats");
  for (const char* share : {"present", "rating-rate"}) {
    if (args.Number(share, 1) <= 0 || args.Number(share, 1) > 1)
      return Invalid("--", share, " must be above 0, and at most 1");
  }
  if (args.Number("noise") < 0 || args.Integer("rounds", 1) < 1)
    return Invalid("--noise cannot be negative, nor --rounds less than 1");
  if (args.All("scores").size() + args.All("matrix").size() + args.All("members").size() > 1)
    return Invalid("give only one of --members, --scores and --matrix");
  if (args.Integer("members", 2) < 2 || args.Integer("members") > kMostMembers)
    return Invalid("--members must be from 2 to ", kMostMembers);
  return absl::OkStatus();
}

// A world grows, if it must, to have twice as many riders as a batch has requests.
absl::StatusOr<Truth> WorldFrom(const Args& args, const Batches& batches) {
  int largest = 0;
  for (const auto& batch : batches) largest = std::max(largest, static_cast<int>(batch.size()));
  const std::string name = args.Text("world", "traits");
  const int riders =
      args.Small("members", std::max(worlds::RatingWorld(name, 0).riders(), 2 * largest));
  if (riders < largest)
    return Invalid("--members must be at least the ", largest, " requests of the largest batch");
  return Truth(worlds::RatingWorld(name, args.Integer("seed"), riders));
}

absl::StatusOr<Truth> TruthFrom(Context& context, bool traffic) {
  const Args& args = context.args();
  if (args.Has("scores") || args.Has("matrix")) {
    ASSIGN_OR_RETURN(files::Table table, args.Has("scores")
                                             ? context.Load("scores", files::ReadScores)
                                             : context.Load("matrix", files::ReadMatrix));
    if (table.members.size() < 2) return Invalid("a simulation needs at least two members");
    return Truth(std::move(table), args.Has("matrix"));
  }
  Random random(args.Integer("seed"));
  files::Table table;
  for (int64_t i = 0; i < args.Integer("members", args.Has("trips") ? 1000
                                                  : traffic         ? 600
                                                                    : 16);
       ++i) {
    table.members.push_back(MadeUpId(i));
    table.values.push_back(traffic ? random.Uniform(1.3, 2.2) : 1 + random.Below(10));
  }
  return Truth(std::move(table), false);
}

v1::SessionConfig ConfigFor(const Args& args, Kind kind, const Truth& truth, double noise) {
  v1::SessionConfig config = ConfigFrom(args);
  const bool learn_order = config.strategy() == v1::STRATEGY_LEARN_ORDER;
  if (!args.Has("model") && args.Has("matrix") && !learn_order)
    config.set_model(v1::MODEL_LOW_RANK);
  if (kind == Kind::kFixedRoster) {
    if (!args.Has("group-size") && !args.Has("group-count")) config.set_group_size(4);
    if (!args.Has("noise-bound")) config.set_noise_bound(noise);
    return config;
  }
  if (!args.Has("group-size"))
    config.set_group_size(truth.world() != nullptr ? truth.world()->capacity() : 3);
  if (!args.Has("strategy")) config.set_strategy(v1::STRATEGY_EARN);
  if (!args.Has("objective")) config.set_objective(v1::OBJECTIVE_PER_MEMBER);
  if (config.model() == v1::MODEL_UNSPECIFIED && !learn_order) config.set_model(v1::MODEL_ADAPTIVE);
  // A city has few calls, and each is in the holdout as a whole, so it needs a larger share.
  if (!args.Has("holdout") && !learn_order) config.set_holdout(kind == Kind::kCity ? 0.2 : 0.1);
  return config;
}

absl::StatusOr<v1::Session> Begin(Context& context, const Truth& truth,
                                  const v1::SessionConfig& config) {
  auto request = context.New<v1::CreateSessionRequest>();
  if (!context.args().Has("session"))
    request.set_session(
        absl::StrCat("simulation-", absl::ToUnixMicros(absl::Now()), "-", getpid()));
  request.mutable_members()->Assign(truth.members().begin(), truth.members().end());
  *request.mutable_config() = config;
  return context.client().CreateSession(request);
}

absl::Status TellAttributes(const Simulation& game) {
  const worlds::RatingWorld* world = game.truth.world();
  if (world == nullptr || !world->has_attributes()) return absl::OkStatus();
  std::vector<v1::MemberAttributes> members(world->riders());
  for (int rider = 0; rider < world->riders(); ++rider) {
    members[rider].set_id(MadeUpId(rider));
    for (int a = 0; const char* name : worlds::RatingWorld::kAttributes)
      (*members[rider].mutable_categories())[name] = world->Category(rider, a++);
  }
  return StoreAttributes(game.context.client(), game.New<v1::UpdateMembersRequest>(), members)
      .status();
}

google::protobuf::Struct Results(const Findings& findings, const v1::Session& session) {
  google::protobuf::Struct result;
  auto& fields = *result.mutable_fields();
  fields["rounds"].set_number_value(static_cast<double>(findings.rounds));
  for (const auto& [name, value] : findings.figures) fields[name].set_number_value(value);
  *fields["session"].mutable_struct_value() = AsStruct(session);
  google::protobuf::ListValue& results = *fields["results"].mutable_list_value();
  for (size_t r = 0; r < findings.listing.rows.size(); ++r) {
    auto& entry = *results.add_values()->mutable_struct_value()->mutable_fields();
    for (size_t i = 0; const Cell& cell : findings.listing.rows[r]) {
      const std::string& name = findings.listing.header[i++];
      if (double number = 0; absl::SimpleAtod(cell.csv, &number)) {
        entry[name].set_number_value(number);
      } else if (name == "proved") {
        entry[name].set_bool_value(cell.shown == "yes");
      } else if (name == "groups") {
        entry[name] = AsStruct(findings.served[r]).fields().at("groups");
      } else {
        entry[name].set_string_value(cell.shown);
      }
    }
  }
  return result;
}

absl::Status Tell(const Simulation& game, Kind kind, const Findings& findings) {
  ASSIGN_OR_RETURN(const v1::Session session,
                   CaughtUp(game.context.client(), game.New<v1::GetSessionRequest>()));
  const std::string played =
      kind == Kind::kCity
          ? findings.remark
          : absl::StrCat(
                "Played ", Counted(findings.rounds, "round"), " with ", session.member_count(),
                " members",
                game.truth.world() != nullptr ? "" : absl::StrFormat(" and noise %.3g", game.noise),
                kind == Kind::kTraffic
                    ? ". The session counts each pool as a round, and so has more."
                    : ".");
  return game.context.Print(Results(findings, session), findings.listing,
                            played + " " + session.summary());
}

absl::Status Simulate(Context& context) {
  const Args& args = context.args();
  const Kind kind = KindOf(args);
  RETURN_IF_ERROR(CheckFlags(args, kind));
  ASSIGN_OR_RETURN(const Batches batches, kind == Kind::kCity ? CityBatches(context) : Batches());
  ASSIGN_OR_RETURN(const Truth truth, kind == Kind::kCity || args.Has("world")
                                          ? WorldFrom(args, batches)
                                          : TruthFrom(context, kind == Kind::kTraffic));
  const double noise = args.Number("noise", args.Has("matrix")       ? truth.TypicalHappiness() / 5
                                            : kind == Kind::kTraffic ? 0.6
                                                                     : 1);
  std::vector<files::Trip> trips;
  if (kind == Kind::kTraffic && args.Has("trips")) {
    ASSIGN_OR_RETURN(trips, context.Load("trips", files::ReadTrips));
  }
  // The first Ctrl-C ends the game in good order, and a second the program.
  std::signal(SIGINT, [](int) {
    interrupted = 1;
    std::signal(SIGINT, SIG_DFL);
  });
  ASSIGN_OR_RETURN(v1::Session session, Begin(context, truth, ConfigFor(args, kind, truth, noise)));
  Simulation game{context, truth, std::move(session), noise, Random(Mix(args.Integer("seed"), 1))};
  absl::Status status = [&]() -> absl::Status {
    RETURN_IF_ERROR(TellAttributes(game));
    ASSIGN_OR_RETURN(const Findings findings, kind == Kind::kCity      ? PlayCity(game, batches)
                                              : kind == Kind::kTraffic ? PlayTraffic(game, trips)
                                                                       : PlayFixedRoster(game));
    return Tell(game, kind, findings);
  }();
  if (!args.Has("session"))
    status.Update(context.client().DeleteSession(game.New<v1::DeleteSessionRequest>()).status());
  return status;
}

}  // namespace

absl::Status CheckNotInterrupted() {
  return interrupted == 0 ? absl::OkStatus() : absl::CancelledError("interrupted");
}

Command SimulateCommand() {
  return {
      "",
      "simulate",
      "Play a backend against the server, and compare what it learns with the truth",
      "partita simulate --scores roster.csv --noise 1\n  partita simulate --world fives --model "
      "scores\n  partita simulate --city --session city",
      Flags{
          {"session", Type::kText, "Keep the session under this name (it is deleted otherwise)"},
          {"members", Type::kInteger, "How many members to make up (16; 600 with --traffic)"},
          {"scores", Type::kFile, "True scores: CSV with the columns member and score"},
          {"matrix", Type::kFile, "A true matrix, which also picks the low-rank model"},
          {"noise", Type::kNumber,
           "Ratings are off by up to this (1); with --traffic, its\nstandard deviation (0.6); "
           "with --matrix, a fifth of a weight"},
          {"rounds", Type::kInteger, "Play this many, converged or not"},
          {"traffic", Type::kSwitch, "Rideshare traffic: pools, and late ratings in stars"},
          {"trips", Type::kFile,
           "The same, with pools and parties from CSV with the\ncolumns pickup_time, pickup_zone "
           "and passengers.\nWith --city: time, pickup_lat, pickup_lon,\ndropoff_lat and "
           "dropoff_lon"},
          {"world", Type::kText, "Traffic whose riders rate as in this world",
           worlds::RatingWorld::Names()},
          {"city", Type::kSwitch, "A dispatcher that chooses among feasible trips (world: traits)"},
          {"batch", Type::kDuration, "How long a city's dispatcher gathers requests (60s)"},
          {"happiness-weight", Type::kNumber,
           "The metres that one rider's star is worth to it (300)"},
          {"time-limit", Type::kDuration, "How long it lets the server search (100ms)"},
          {"present", Type::kNumber, "The share of riders in each round of traffic (0.4)"},
          {"rating-rate", Type::kNumber, "The share of riders who rate (0.6)"},
          {"delay", Type::kInteger, "How many rounds late they rate (3)"}} +
          ConfigFlags(),
      Simulate};
}

}  // namespace partita::cli
