#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_format.h"
#include "client/cli/common_flags.h"

namespace partita::cli {
namespace {

absl::Status PrintGrouping(const Context& context, const absl::StatusOr<v1::Grouping>& reply) {
  RETURN_IF_ERROR(reply.status());
  Listing listing{{"group_index", "members"}};
  for (int g = 0; g < reply->groups_size(); ++g)
    listing.rows.push_back({g, IdsOf(reply->groups(g))});
  const std::string proof = reply->optimal()
                                ? "proved optimal"
                                : absl::StrFormat("at most %.6g is possible", reply->upper_bound());
  return context.Print(
      *reply, listing,
      absl::StrFormat("%s%s %.6g, %s (%s); random groups score %.6g. %s",
                      reply->provisional() ? "Provisional: " : "", WordFor(reply->objective()),
                      reply->value(), proof, reply->method(), reply->random_value(),
                      WaitingText(reply->unplaced())));
}

absl::Status Serve(Context& context) {
  auto request = context.New<v1::GetGroupingRequest>();
  request.set_objective(ObjectiveFrom(context.args()));
  request.set_allow_provisional(context.args().Has("allow-provisional"));
  *request.mutable_time_limit() = DurationFrom(context.args(), "time-limit");
  RETURN_IF_ERROR(PoolsFrom(context, *request.mutable_pools()));
  ASSIGN_OR_RETURN(*request.mutable_constraints(), ConstraintsFrom(context));
  return PrintGrouping(context, context.client().GetGrouping(request));
}

// Without a roster, the members are those in the list, in order of first mention.
absl::Status SetPairs(Context& context, v1::SolveRequest& request, std::vector<int>& pair_lines) {
  ASSIGN_OR_RETURN(const std::vector<files::PairLine> lines,
                   context.Load("pairs", files::ReadPairs));
  RETURN_IF_ERROR(MembersFrom(context, *request.mutable_members()));
  const bool has_roster = !request.members().empty();
  request.mutable_pairs()->set_default_weight(context.args().Number("default-weight"));
  absl::flat_hash_set<std::string> seen;
  for (const files::PairLine& line : lines) {
    v1::Pair* pair = request.mutable_pairs()->add_pairs();
    pair->set_first(line.first);
    pair->set_second(line.second);
    pair->set_weight(line.weight);
    pair_lines.push_back(line.line);
    for (const std::string& id : {line.first, line.second}) {
      if (!has_roster && seen.insert(id).second) request.add_members(id);
    }
  }
  return absl::OkStatus();
}

absl::Status SetWeights(Context& context, v1::SolveRequest& request, std::vector<int>& pair_lines) {
  const Args& args = context.args();
  if (args.All("scores").size() + args.All("matrix").size() + args.All("pairs").size() != 1)
    return Invalid("give one of --scores, --matrix and --pairs");
  if (args.Has("pairs")) return SetPairs(context, request, pair_lines);
  RETURN_IF_ERROR(
      args.Refuse({"members", "members-file", "default-weight"}, "goes only with --pairs"));
  const bool scores = args.Has("scores");
  ASSIGN_OR_RETURN(const files::Table table, scores ? context.Load("scores", files::ReadScores)
                                                    : context.Load("matrix", files::ReadMatrix));
  request.mutable_members()->Assign(table.members.begin(), table.members.end());
  (scores ? request.mutable_scores()->mutable_values() : request.mutable_matrix()->mutable_values())
      ->Assign(table.values.begin(), table.values.end());
  return absl::OkStatus();
}

absl::Status Solve(Context& context) {
  const v1::SessionConfig config = ConfigFrom(context.args());
  v1::SolveRequest request;
  request.set_group_size(config.group_size());
  request.set_objective(config.objective());
  request.set_remainder(config.remainder());
  request.set_seed(config.seed());
  *request.mutable_time_limit() = DurationFrom(context.args(), "time-limit");
  std::vector<int> pair_lines;
  RETURN_IF_ERROR(SetWeights(context, request, pair_lines));
  ASSIGN_OR_RETURN(*request.mutable_constraints(), ConstraintsFrom(context));
  const absl::StatusOr<v1::Grouping> reply = context.client().Solve(std::move(request));
  RETURN_IF_ERROR(AtLine(reply.status(), "pairs.pairs", context.args().Text("pairs"), pair_lines));
  return PrintGrouping(context, reply);
}

absl::Status Predict(Context& context) {
  auto request = context.New<v1::PredictHappinessRequest>();
  const std::vector<files::Ids> groups = IdLists(context.args(), "group");
  AddLists(groups, *request.mutable_groups());
  ASSIGN_OR_RETURN(const auto reply, context.client().PredictHappiness(request));
  Listing listing{{"members", "happiness", "happiness_stddev"}};
  for (const v1::Prediction& p : reply.predictions())
    listing.rows.push_back({groups.at(listing.rows.size()), p.happiness(), p.happiness_stddev()});
  return context.Print(reply, listing);
}

}  // namespace

Commands GroupingCommands() {
  const Flags weights = {
      {"scores", Type::kFile, "CSV with the columns member and score; - for standard input"},
      {"matrix", Type::kFile, "CSV with ids along its top and down its side"},
      {"pairs", Type::kFile, "CSV with the columns first, second and weight"},
      {"default-weight", Type::kNumber, "Of the pairs that --pairs does not list (0)"},
      {.name = "group-size",
       .type = Type::kInteger,
       .help = "The most members in a group",
       .required = true,
       .letter = 'k'},
      {"seed", Type::kInteger, "For the search"}};
  return {{"", "grouping", "Show a session's best groups", "partita grouping class --objective moa",
           SessionFlag() + ObjectiveFlag() + PoolFlags() + ConstraintFlags() + TimeLimitFlag() +
               Flags{{"allow-provisional", Type::kSwitch,
                      "Show the best so far, even before convergence"}},
           Serve},
          {"", "predict", "Predict the happiness of any groups",
           "partita predict class --group ada,bo,cy --group ada,di",
           SessionFlag() + Flags{{.name = "group",
                                  .type = Type::kList,
                                  .help = "A group; repeatable",
                                  .required = true}},
           Predict},
          {"", "solve", "Group people whose compatibilities are known",
           "partita solve --scores roster.csv --group-size 4 --objective aoa",
           weights + ObjectiveFlag() + RemainderFlag() + ConstraintFlags() + TimeLimitFlag() +
               MemberFlags(),
           Solve}};
}

}  // namespace partita::cli
