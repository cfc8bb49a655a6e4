#include <google/protobuf/struct.pb.h>
#include <google/protobuf/util/json_util.h>
#include <unistd.h>

#include <csignal>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "client/simulate/simulation.h"

namespace partita::cli {
namespace {

constexpr int64_t kMostMembers = 1'000'000;

volatile std::sig_atomic_t interrupted = 0;

absl::StatusOr<Truth> TruthFrom(Context& context, bool traffic) {
  const Args& args = context.args();
  if (args.All("scores").size() + args.All("matrix").size() + args.All("members").size() > 1)
    return Invalid("give only one of --members, --scores and --matrix");
  if (args.Has("scores") || args.Has("matrix")) {
    ASSIGN_OR_RETURN(files::Table table, args.Has("scores")
                                             ? context.Load("scores", files::ReadScores)
                                             : context.Load("matrix", files::ReadMatrix));
    if (table.members.size() < 2) return Invalid("a simulation needs at least two members");
    return Truth(std::move(table), args.Has("matrix"));
  }
  const int64_t count = args.Integer("members", args.Has("trips") ? 1000 : traffic ? 600 : 16);
  if (count < 2 || count > kMostMembers)
    return Invalid("--members must be from 2 to ", kMostMembers);
  Random random(args.Integer("seed"));
  files::Table table;
  for (int64_t i = 1; i <= count; ++i) {
    table.members.push_back(absl::StrFormat("m%02d", i));
    table.values.push_back(traffic ? random.Uniform(1.3, 2.2) : 1 + random.Below(10));
  }
  return Truth(std::move(table), false);
}

absl::StatusOr<v1::Session> Begin(Context& context, const Truth& truth, bool traffic,
                                  double noise) {
  const Args& args = context.args();
  auto request = context.New<v1::CreateSessionRequest>();
  if (!args.Has("session"))
    request.set_session(
        absl::StrCat("simulation-", absl::ToUnixMicros(absl::Now()), "-", getpid()));
  request.mutable_members()->Assign(truth.members().begin(), truth.members().end());
  v1::SessionConfig& config = *request.mutable_config() = ConfigFrom(args);
  if (!args.Has("group-size")) config.set_group_size(traffic ? 3 : 4);
  if (!args.Has("strategy") && traffic) config.set_strategy(v1::STRATEGY_EARN);
  if (!args.Has("model") && args.Has("matrix") && config.strategy() != v1::STRATEGY_LEARN_ORDER)
    config.set_model(v1::MODEL_LOW_RANK);
  if (!args.Has("noise-bound") && !traffic) config.set_noise_bound(noise);
  return context.client().CreateSession(request);
}

google::protobuf::Struct StructOf(const google::protobuf::Message& message) {
  google::protobuf::Struct result;
  google::protobuf::util::JsonStringToMessage(AsJson(message), &result);
  return result;
}

google::protobuf::Struct AsStruct(const Findings& findings, const v1::Session& session) {
  google::protobuf::Struct result;
  auto& fields = *result.mutable_fields();
  fields["rounds"].set_number_value(static_cast<double>(findings.rounds));
  *fields["session"].mutable_struct_value() = StructOf(session);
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
        entry[name] = StructOf(findings.served[r]).fields().at("groups");
      } else {
        entry[name].set_string_value(cell.shown);
      }
    }
  }
  return result;
}

absl::Status PlayAndTell(Simulation& game, bool traffic) {
  ASSIGN_OR_RETURN(const Findings findings, traffic ? PlayTraffic(game) : PlayFixedRoster(game));
  ASSIGN_OR_RETURN(const v1::Session session,
                   CaughtUp(game.context.client(), game.New<v1::GetSessionRequest>()));
  return game.context.Print(
      AsStruct(findings, session), findings.listing,
      absl::StrFormat("Played %d rounds with %d members and noise %.3g%s. %s", findings.rounds,
                      session.member_count(), game.noise,
                      traffic ? "; each pool is a round of its own to the server" : "",
                      session.summary()));
}

absl::Status Simulate(Context& context) {
  const Args& args = context.args();
  const bool traffic = args.Has("traffic") || args.Has("trips");
  if (!traffic)
    RETURN_IF_ERROR(args.Refuse({"rating-rate", "delay"}, "needs --traffic or --trips"));
  if (!traffic || args.Has("trips"))
    RETURN_IF_ERROR(args.Refuse({"present"}, "goes only with --traffic"));
  for (const char* share : {"present", "rating-rate"}) {
    if (args.Number(share, 1) <= 0 || args.Number(share, 1) > 1)
      return Invalid("--", share, " must be above 0, and at most 1");
  }
  if (args.Number("noise") < 0 || args.Integer("rounds", 1) < 1)
    return Invalid("--noise cannot be negative, nor --rounds less than 1");
  ASSIGN_OR_RETURN(const Truth truth, TruthFrom(context, traffic));
  const double noise = args.Number("noise", args.Has("matrix") ? truth.TypicalHappiness() / 5
                                            : traffic          ? 0.6
                                                               : 1);
  std::vector<files::Trip> trips;
  if (args.Has("trips")) {
    ASSIGN_OR_RETURN(trips, context.Load("trips", files::ReadTrips));
  }
  // The first Ctrl-C ends the game in good order, and a second the program.
  std::signal(SIGINT, [](int) {
    interrupted = 1;
    std::signal(SIGINT, SIG_DFL);
  });
  ASSIGN_OR_RETURN(v1::Session session, Begin(context, truth, traffic, noise));
  Simulation game{
      context,         truth, std::move(session), noise, Random(Mix(args.Integer("seed"), 1)),
      std::move(trips)};
  absl::Status status = PlayAndTell(game, traffic);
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
      "partita simulate --scores roster.csv --noise 1\n  partita simulate --traffic --session city",
      Flags{{"session", Type::kText, "Keep the session under this name (it is deleted otherwise)"},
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
             "and passengers"},
            {"present", Type::kNumber, "The share of riders in each round of traffic (0.4)"},
            {"rating-rate", Type::kNumber, "The share of riders who rate (0.6)"},
            {"delay", Type::kInteger, "How many rounds late they rate (3)"}} +
          ConfigFlags(),
      Simulate};
}

}  // namespace partita::cli
