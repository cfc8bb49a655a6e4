#include <unistd.h>

#include <iostream>

#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "base/text.h"
#include "client/cli/common_flags.h"

namespace partita::cli {
namespace {

template <typename Value>
Cell Maybe(bool has, Value value) {
  return has ? Cell(value) : Cell("");
}

absl::Status PrintSession(const Context& context, const absl::StatusOr<v1::Session>& reply) {
  RETURN_IF_ERROR(reply.status());
  const v1::Session& s = *reply;
  const v1::SessionConfig& config = s.config();
  const bool rated = s.feedback_count() > 0;
  return context.Print(
      s,
      {.header = {"session", "state", "members", "group_size", "objective", "strategy", "model",
                  "rounds", "feedback", "feedback_pending", "confidence", "rounds_to_go",
                  "tolerance", "noise", "signal", "predictive_r2", "random_value", "expected_gain"},
       .rows = {{s.session(), WordFor(s.state()), s.member_count(), config.group_size(),
                 WordFor(config.objective()),
                 Word(v1::Strategy_Name(config.strategy()), "STRATEGY_"),
                 Word(v1::Model_Name(config.model()), "MODEL_"), s.round_count(),
                 s.feedback_count(), s.feedback_pending(), s.confidence(),
                 Maybe(s.has_rounds_to_go(), s.rounds_to_go()),
                 Maybe(rated && s.tolerance() > 0, s.tolerance()), Maybe(rated, s.noise()),
                 Word(v1::Signal_Name(s.signal()), "SIGNAL_"),
                 Maybe(s.has_predictive_r2(), s.predictive_r2()), Maybe(rated, s.random_value()),
                 Maybe(rated, s.expected_gain())}},
       .upright = true},
      s.summary());
}

absl::Status Create(Context& context) {
  auto request = context.New<v1::CreateSessionRequest>();
  if (!context.args().Has("group-size")) return Invalid("--group-size is required");
  *request.mutable_config() = ConfigFrom(context.args());
  RETURN_IF_ERROR(MembersFrom(context, *request.mutable_members()));
  return PrintSession(context, context.client().CreateSession(request));
}

absl::Status Get(Context& context) {
  return PrintSession(context, context.client().GetSession(context.New<v1::GetSessionRequest>()));
}

absl::Status List(Context& context) {
  ASSIGN_OR_RETURN(const auto reply,
                   context.client().ListSessions(context.New<v1::ListSessionsRequest>()));
  Listing listing{{"session", "state", "members", "rounds", "feedback", "updated"}};
  for (const v1::Session& s : reply.sessions()) {
    listing.rows.push_back({s.session(), WordFor(s.state()), s.member_count(), s.round_count(),
                            s.feedback_count(), TimeText(s.update_time())});
  }
  return context.Print(
      reply, listing,
      listing.rows.empty() ? "Tenant " + Quoted(context.tenant()) + " has no sessions." : "");
}

absl::Status Update(Context& context) {
  const Args& args = context.args();
  if (args.Has("open-roster"))
    RETURN_IF_ERROR(args.Refuse({"closed-roster"}, "contradicts --open-roster"));
  auto request = context.New<v1::UpdateSessionRequest>();
  *request.mutable_config() = ConfigFrom(args);
  for (const Flag& flag : ConfigFlags()) {
    if (args.Has(flag.name))
      request.mutable_update_mask()->add_paths(absl::StrReplaceAll(flag.name, {{"-", "_"}}));
  }
  if (args.Has("open-roster") || args.Has("closed-roster"))
    request.mutable_update_mask()->add_paths("open_roster");
  if (request.update_mask().paths().empty())
    return Invalid("nothing to change: give a flag such as --objective or --strategy");
  return PrintSession(context, context.client().UpdateSession(request));
}

absl::Status Delete(Context& context) {
  const std::string name = Quoted(context.args().Text("session"));
  RETURN_IF_ERROR(context.Confirm("Delete session " + name + " with all its rounds and feedback?"));
  ASSIGN_OR_RETURN(const auto reply,
                   context.client().DeleteSession(context.New<v1::DeleteSessionRequest>()));
  return context.Print(reply, {}, "Deleted session " + name + ".");
}

absl::Status Watch(Context& context) {
  if (context.format() == "csv")
    std::cout << "state,rounds,feedback,confidence,noise,rounds_to_go\n";
  return context.client().WatchSession(context.New<v1::WatchSessionRequest>(), [&](const v1::
                                                                                       Session& s) {
    const bool converged = s.state() == v1::SESSION_STATE_CONVERGED;
    const std::string to_go = s.has_rounds_to_go() ? absl::StrCat(s.rounds_to_go()) : "";
    if (context.format() == "json") {
      std::cout << AsJson(s, /*one_line=*/true);
    } else if (context.format() == "csv") {
      std::cout << absl::StrFormat("%s,%d,%d,%g,%g,%s\n", WordFor(s.state()), s.round_count(),
                                   s.feedback_count(), s.confidence(), s.noise(), to_go);
    } else {
      const bool colour = WantsColour(STDOUT_FILENO);
      std::cout << absl::StrFormat(
          "%s%-9s%s  round %-5d ratings %-7d confidence %5.1f%%  noise %-8.3g rounds to go %s\n",
          !colour     ? ""
          : converged ? "\x1b[32m"
                      : "\x1b[33m",
          WordFor(s.state()), colour ? "\x1b[0m" : "", s.round_count(), s.feedback_count(),
          100 * s.confidence(), s.noise(), to_go.empty() ? "?" : to_go);
    }
    return std::cout.flush().good() && !(converged && context.args().Has("until-converged"));
  });
}

absl::Status History(Context& context) {
  ASSIGN_OR_RETURN(const auto reply,
                   context.client().GetSessionHistory(context.New<v1::GetSessionHistoryRequest>()));
  Listing listing{{"first_round_id", "last_round_id", "feedback", "happiness", "random_happiness"}};
  for (const auto& span : reply.rounds()) {
    listing.rows.push_back({span.first_round_id(), span.last_round_id(), span.feedback_count(),
                            span.happiness(), span.random_happiness()});
  }
  return context.Print(reply, listing);
}

}  // namespace

Commands SessionCommands() {
  const Flags open = {
      {"open-roster", Type::kSwitch, "Let unknown ids join when they first appear"}};
  return {
      {"session", "create", "Start a session",
       "partita session create class --members-file roster.csv --group-size 4",
       SessionFlag() + MemberFlags() + ConfigFlags() + open, Create},
      {"session", "get", "Say how far learning has come", "partita session get class",
       SessionFlag(), Get},
      {"session",
       "list",
       "List the tenant's sessions",
       "partita session list --output csv",
       {},
       List},
      {"session", "update", "Change the config, keeping all feedback",
       "partita session update class --model low-rank",
       SessionFlag() + ConfigFlags() + open +
           Flags{{"closed-roster", Type::kSwitch, "Refuse unknown ids again"}},
       Update},
      {"session", "delete", "Delete a session and all its feedback",
       "partita session delete class --yes", SessionFlag() + YesFlag(), Delete},
      {"session", "watch", "Show convergence live", "partita session watch class --until-converged",
       SessionFlag() +
           Flags{{"until-converged", Type::kSwitch, "End once the session has converged"}},
       Watch},
      {"session", "history", "Show happiness by round, against random groups",
       "partita session history class", SessionFlag(), History}};
}

}  // namespace partita::cli
