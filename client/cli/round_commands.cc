#include <google/protobuf/struct.pb.h>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "client/cli/config_flags.h"
#include "client/cli/rule_flags.h"

namespace partita::cli {
namespace {

std::string RemarkOn(const v1::Round& round) {
  if (round.state() == v1::ROUND_STATE_CANCELLED) return "This round is cancelled.";
  const bool holdout = !round.details().empty() &&
                       std::all_of(round.details().begin(), round.details().end(),
                                   [](const v1::GroupDetails& group) { return group.holdout(); });
  std::string remark;
  if (!round.chosen().empty()) {
    remark = absl::StrFormat(
        "The chosen groups are worth %.8g, %s. ", round.value(),
        round.optimal() ? "proved optimal"
                        : absl::StrFormat("and at most %.8g is possible", round.upper_bound()));
    if (round.random())
      remark += holdout ? "They are in the holdout, so happiness had no say. "
                        : "Happiness had no say; that takes the strategy earn, some ratings and a "
                          "--happiness-weight. ";
  } else if (holdout) {
    remark = "These groups are in the holdout, and so are random. ";
  } else if (round.random()) {
    remark =
        "These groups are random, apart from your rules. Ratings shape proposals only under the "
        "strategy earn, and only once there are some. ";
  }
  return std::string(absl::StripTrailingAsciiWhitespace(remark + WaitingText(round.unplaced())));
}

// As CSV, a round is a form: fill in its last column, and it is a feedback file.
Listing ListingOf(const Context& context, const v1::Round& round) {
  Listing listing = GroupListing(context.args(), round.groups());
  listing.header.insert(listing.header.begin(), "round_id");
  for (std::vector<Cell>& row : listing.rows) row.insert(row.begin(), round.round_id());
  if (context.format() != "csv") return listing;
  listing.header.emplace_back("happiness");
  for (std::vector<Cell>& row : listing.rows) row.emplace_back("");
  return listing;
}

absl::Status PrintRound(const Context& context, const absl::StatusOr<v1::Round>& round) {
  RETURN_IF_ERROR(round.status());
  return context.Print(*round, ListingOf(context, *round), RemarkOn(*round));
}

absl::Status ProposeRound(Context& context) {
  auto request = context.New<v1::ProposeRoundRequest>();
  if (context.args().Has("time-limit"))
    *request.mutable_time_limit() = DurationFrom(context.args(), "time-limit");
  ASSIGN_OR_RETURN(GroupingRules rules, RulesForSession(context));
  rules.MoveInto(request);
  return PrintRound(context, context.client().ProposeRound(std::move(request)));
}

template <typename Request>
Request AboutRound(const Context& context) {
  auto request = context.New<Request>();
  request.set_round_id(context.args().Integer("round"));
  return request;
}

absl::Status GetRound(Context& context) {
  ASSIGN_OR_RETURN(const v1::Round round,
                   context.client().GetRound(AboutRound<v1::GetRoundRequest>(context)));
  if (context.format() == "csv") return PrintRound(context, round);
  ASSIGN_OR_RETURN(const auto ratings,
                   context.client().ListFeedback(AboutRound<v1::ListFeedbackRequest>(context)));
  const std::vector<std::string> texts = RatingsByGroup(round, ratings);
  Listing listing = ListingOf(context, round);
  listing.header.insert(listing.header.end(), {"predicted", "holdout", "ratings"});
  for (int g = 0; g < round.groups_size(); ++g) {
    const v1::GroupDetails details =
        g < round.details_size() ? round.details(g) : v1::GroupDetails();
    listing.rows[g].insert(listing.rows[g].end(),
                           {Maybe(details.has_predicted_happiness(), details.predicted_happiness()),
                            details.holdout() ? "yes" : "no", texts[g]});
  }
  if (ratings.feedback().empty()) return context.Print(round, listing, RemarkOn(round));
  google::protobuf::Struct rated = AsStruct(round);
  (*rated.mutable_fields())["feedback"] = AsStruct(ratings).fields().at("feedback");
  return context.Print(rated, listing, RemarkOn(round));
}

absl::Status ListRounds(Context& context) {
  ASSIGN_OR_RETURN(const auto reply,
                   context.client().ListRounds(context.New<v1::ListRoundsRequest>()));
  Listing listing{{"round_id", "state", "groups", "unplaced", "created"}};
  for (const v1::Round& round : reply.rounds()) {
    listing.rows.push_back(
        {round.round_id(), Word(v1::RoundState_Name(round.state()), "ROUND_STATE_"),
         round.groups_size(), round.unplaced_size(), TimeText(round.create_time())});
  }
  return context.Print(reply, listing);
}

}  // namespace

Commands RoundCommands() {
  const Flags round = SessionFlag() + Flags{{.name = "round",
                                             .type = Type::kInteger,
                                             .help = "The round's id",
                                             .required = true,
                                             .positional = true}};
  return {
      {"round", "propose", "Open a round of groups to try",
       "partita round propose class --output csv > round.csv",
       SessionFlag() + SessionRuleFlags() + TimeLimitFlag() + ByMemberFlag(), ProposeRound},
      {"round", "get", "Show a round, with what was predicted and how it was rated",
       "partita round get class 3", round, GetRound},
      {"round", "list", "List the rounds", "partita round list class", SessionFlag(), ListRounds},
      {"round", "cancel", "Close a round to feedback", "partita round cancel class 3", round,
       [](Context& context) {
         return PrintRound(
             context, context.client().CancelRound(AboutRound<v1::CancelRoundRequest>(context)));
       }}};
}

}  // namespace partita::cli
