#include "client/cli/common_flags.h"

namespace partita::cli {
namespace {

// As CSV, a round is a form: fill in its last column, and it is a feedback file.
absl::Status PrintRound(const Context& context, const absl::StatusOr<v1::Round>& round) {
  RETURN_IF_ERROR(round.status());
  const bool form = context.format() == "csv";
  Listing listing{{"round_id", "group_index", "members"}};
  if (form) listing.header.emplace_back("happiness");
  for (int g = 0; g < round->groups_size(); ++g) {
    listing.rows.push_back({round->round_id(), g, IdsOf(round->groups(g))});
    if (form) listing.rows.back().emplace_back("");
  }
  const bool cancelled = round->state() == v1::ROUND_STATE_CANCELLED;
  return context.Print(*round, listing,
                       cancelled ? "This round is cancelled." : WaitingText(round->unplaced()));
}

absl::Status Propose(Context& context) {
  auto request = context.New<v1::ProposeRoundRequest>();
  RETURN_IF_ERROR(PoolsFrom(context, *request.mutable_pools()));
  ASSIGN_OR_RETURN(*request.mutable_constraints(), ConstraintsFrom(context));
  return PrintRound(context, context.client().ProposeRound(request));
}

template <typename Request>
Request AboutRound(const Context& context) {
  auto request = context.New<Request>();
  request.set_round_id(context.args().Integer("round"));
  return request;
}

absl::Status List(Context& context) {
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
  return {{"round", "propose", "Open a round of groups to try",
           "partita round propose class --output csv > round.csv",
           SessionFlag() + PoolFlags() + ConstraintFlags(), Propose},
          {"round", "get", "Read a round again", "partita round get class 3", round,
           [](Context& context) {
             return PrintRound(context,
                               context.client().GetRound(AboutRound<v1::GetRoundRequest>(context)));
           }},
          {"round", "list", "List the rounds", "partita round list class", SessionFlag(), List},
          {"round", "cancel", "Close a round to feedback", "partita round cancel class 3", round,
           [](Context& context) {
             return PrintRound(context, context.client().CancelRound(
                                            AboutRound<v1::CancelRoundRequest>(context)));
           }}};
}

}  // namespace partita::cli
