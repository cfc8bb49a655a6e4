#include <unistd.h>

#include <iostream>

#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "base/text.h"
#include "client/cli/config_flags.h"
#include "client/cli/roster_flags.h"

namespace partita::cli {
namespace {

using Fields = std::vector<std::pair<std::string, Cell>>;

Fields GainFields(const v1::Session& s) {
  return {{"measured_gain", Maybe(s.has_measured_gain(), IntervalText(s.measured_gain()))},
          {"expected_gain",
           Maybe(s.has_expected_gain_interval(), IntervalText(s.expected_gain_interval()))},
          {"share_of_possible_gain",
           Maybe(s.has_share_of_possible_gain() && s.signal() >= v1::SIGNAL_WEAK,
                 absl::StrFormat("%.0f%%", 100 * s.share_of_possible_gain()))}};
}

// Scripts may count the columns, so new ones go at the end.
Fields AllFields(const v1::Session& s) {
  const v1::SessionConfig& config = s.config();
  const bool rated = s.feedback_count() > 0;
  const bool measured = s.has_measured_gain();
  return {{"session", s.session()},
          {"state", WordFor(s.state())},
          {"members", s.member_count()},
          {"group_size", Maybe(config.group_size() > 0, config.group_size())},
          {"objective", WordFor(config.objective())},
          {"strategy", WordFor(config.strategy())},
          {"model", WordFor(config.model())},
          {"rounds", s.round_count()},
          {"feedback", s.feedback_count()},
          {"feedback_pending", s.feedback_pending()},
          {"confidence", s.confidence()},
          {"rounds_to_go", Maybe(s.has_rounds_to_go(), s.rounds_to_go())},
          {"tolerance", Maybe(rated && s.tolerance() > 0, s.tolerance())},
          {"noise", Maybe(rated, s.noise())},
          {"signal", Word(v1::Signal_Name(s.signal()), "SIGNAL_")},
          {"predictive_r2", Maybe(s.has_predictive_r2(), s.predictive_r2())},
          {"random_value", Maybe(rated, s.random_value())},
          {"expected_gain", Maybe(rated, s.expected_gain())},
          {"feedback_wild", Maybe(rated, s.wild_feedback_count())},
          {"group_count", Maybe(config.group_count() > 0, config.group_count())},
          {"holdout", Maybe(config.holdout() > 0, config.holdout())},
          {"avoid_repeats", Maybe(config.avoid_repeats() > 0, config.avoid_repeats())},
          {"take_turns", Maybe(config.take_turns(), "yes")},
          {"measured_gain", Maybe(measured, s.measured_gain().value())},
          {"measured_gain_low", Maybe(measured, s.measured_gain().low())},
          {"measured_gain_high", Maybe(measured, s.measured_gain().high())}};
}

// People are shown the gains first. A session that earns need never converge, so how far it is from
// that would only alarm them.
Fields FieldsForPeople(const v1::Session& s) {
  Fields fields = AllFields(s);
  std::erase_if(fields, [&](const auto& field) {
    return absl::StrContains(field.first, "_gain") ||
           (s.config().strategy() == v1::STRATEGY_EARN &&
            (field.first == "confidence" || field.first == "rounds_to_go"));
  });
  const Fields gains = GainFields(s);
  fields.insert(fields.begin() + 1, gains.begin(), gains.end());
  return fields;
}

absl::Status PrintSession(const Context& context, const absl::StatusOr<v1::Session>& reply) {
  RETURN_IF_ERROR(reply.status());
  Listing listing{.rows = {{}}, .upright = true};
  for (const auto& [name, cell] :
       context.format() == "table" ? FieldsForPeople(*reply) : AllFields(*reply)) {
    listing.header.push_back(name);
    listing.rows[0].push_back(cell);
  }
  return context.Print(*reply, listing, reply->summary());
}

absl::Status CreateSession(Context& context) {
  auto request = context.New<v1::CreateSessionRequest>();
  if (!context.args().Has("group-size") && !context.args().Has("group-count"))
    return Invalid("--group-size or --group-count is required");
  *request.mutable_config() = ConfigFrom(context.args());
  RETURN_IF_ERROR(MembersFrom(context, *request.mutable_members()));
  ASSIGN_OR_RETURN(const auto attributes,
                   AttributesFrom(context, AllIds(context.args(), "attributes")));
  ASSIGN_OR_RETURN(const v1::Session session, context.client().CreateSession(request));
  RETURN_IF_ERROR(Prefixed(
      "the session was created, but without all its attributes: ",
      StoreAttributes(context.client(), context.New<v1::UpdateMembersRequest>(), attributes)
          .status()));
  return PrintSession(context, session);
}

absl::Status GetSession(Context& context) {
  return PrintSession(context, context.client().GetSession(context.New<v1::GetSessionRequest>()));
}

absl::Status ListSessions(Context& context) {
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

absl::Status UpdateSession(Context& context) {
  const Args& args = context.args();
  if (args.Has("open-roster"))
    RETURN_IF_ERROR(args.Refuse({"closed-roster"}, "contradicts --open-roster"));
  if (args.Has("take-turns"))
    RETURN_IF_ERROR(args.Refuse({"no-take-turns"}, "contradicts --take-turns"));
  auto request = context.New<v1::UpdateSessionRequest>();
  *request.mutable_config() = ConfigFrom(args);
  for (const Flag& flag : ConfigFlags()) {
    if (args.Has(flag.name))
      request.mutable_update_mask()->add_paths(absl::StrReplaceAll(flag.name, {{"-", "_"}}));
  }
  if (args.Has("open-roster") || args.Has("closed-roster"))
    request.mutable_update_mask()->add_paths("open_roster");
  if (args.Has("no-take-turns")) request.mutable_update_mask()->add_paths("take_turns");
  // A size takes the place of a count, and the other way round.
  if (args.Has("group-size") != args.Has("group-count"))
    request.mutable_update_mask()->add_paths(args.Has("group-size") ? "group_count" : "group_size");
  if (request.update_mask().paths().empty())
    return Invalid("nothing to change: give a flag such as --objective or --strategy");
  return PrintSession(context, context.client().UpdateSession(request));
}

absl::Status DeleteSession(Context& context) {
  const std::string name = Quoted(context.args().Text("session"));
  RETURN_IF_ERROR(context.Confirm("Delete session " + name + " with all its rounds and feedback?"));
  ASSIGN_OR_RETURN(const auto reply,
                   context.client().DeleteSession(context.New<v1::DeleteSessionRequest>()));
  return context.Print(reply, {}, "Deleted session " + name + ".");
}

absl::Status WatchSession(Context& context) {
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
    } else if (s.config().strategy() == v1::STRATEGY_EARN) {
      std::cout << absl::StrFormat(
          "%-9s  round %-5d ratings %-7d expected gain %s%s\n", WordFor(s.state()), s.round_count(),
          s.feedback_count(), IntervalText(s.expected_gain_interval()),
          s.has_measured_gain() ? ", measured " + IntervalText(s.measured_gain()) : "");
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
       SessionFlag() + MemberFlags() + AttributesFlag() + ConfigFlags() + open, CreateSession},
      {"session", "get", "Say what has been learned, and what it gains",
       "partita session get class", SessionFlag(), GetSession},
      {"session",
       "list",
       "List the tenant's sessions",
       "partita session list --output csv",
       {},
       ListSessions},
      {"session", "update", "Change the config, keeping all feedback",
       "partita session update class --model low-rank",
       SessionFlag() + ConfigFlags() + open +
           Flags{{"closed-roster", Type::kSwitch, "Refuse unknown ids again"},
                 {"no-take-turns", Type::kSwitch, "Let the last of a pool wait again"}},
       UpdateSession},
      {"session", "delete", "Delete a session and all its feedback",
       "partita session delete class --yes", SessionFlag() + YesFlag(), DeleteSession},
      {"session", "watch", "Show convergence live", "partita session watch class --until-converged",
       SessionFlag() +
           Flags{{"until-converged", Type::kSwitch, "End once the session has converged"}},
       WatchSession},
      {"session", "history", "Show happiness by round, against random groups",
       "partita session history class", SessionFlag(), History}};
}

}  // namespace partita::cli
