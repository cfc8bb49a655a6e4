#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_format.h"
#include "client/cli/config_flags.h"
#include "client/cli/roster_flags.h"
#include "client/cli/rule_flags.h"
#include "client/files/weights.h"

namespace partita::cli {
namespace {

absl::Status PrintGrouping(const Context& context, const absl::StatusOr<v1::Grouping>& reply) {
  RETURN_IF_ERROR(reply.status());
  const Listing listing = GroupListing(context.args(), reply->groups());
  const std::string proof = reply->optimal()
                                ? "proved optimal"
                                : absl::StrFormat("at most %.6g is possible", reply->upper_bound());
  const std::string value = reply->objective() == v1::OBJECTIVE_UNSPECIFIED
                                ? absl::StrFormat("The chosen groups are worth %.8g, %s (%s)",
                                                  reply->value(), proof, reply->method())
                                : absl::StrFormat("%s %.6g, %s (%s); random groups score %.6g",
                                                  WordFor(reply->objective()), reply->value(),
                                                  proof, reply->method(), reply->random_value());
  return context.Print(*reply, listing,
                       absl::StrCat(reply->provisional() ? "Provisional: " : "", value, ". ",
                                    WaitingText(reply->unplaced())));
}

absl::Status Serve(Context& context) {
  auto request = context.New<v1::GetGroupingRequest>();
  request.set_objective(ObjectiveFrom(context.args()));
  request.set_allow_provisional(context.args().Has("allow-provisional"));
  *request.mutable_time_limit() = DurationFrom(context.args(), "time-limit");
  ASSIGN_OR_RETURN(GroupingRules rules, RulesForSession(context));
  rules.MoveInto(request);
  return PrintGrouping(context, context.client().GetGrouping(request));
}

// Without a roster, the members are those in the list, in order of first mention.
absl::Status SetPairs(Context& context, v1::SolveRequest& request) {
  ASSIGN_OR_RETURN(const std::vector<files::PairLine> lines,
                   context.Load("pairs", files::ReadPairs));
  RETURN_IF_ERROR(MembersFrom(context, *request.mutable_members()));
  const bool has_roster = !request.members().empty();
  request.mutable_pairs()->set_default_weight(context.args().Number("default-weight"));
  const files::Ids absent = AllIds(context.args(), "absent");
  absl::flat_hash_set<std::string> seen;
  std::vector<int> numbers;
  for (const files::PairLine& line : lines) {
    for (const std::string& id : {line.first, line.second}) {
      if (!has_roster && seen.insert(id).second) request.add_members(id);
    }
    if (std::count(absent.begin(), absent.end(), line.first) +
            std::count(absent.begin(), absent.end(), line.second) >
        0)
      continue;
    v1::Pair* pair = request.mutable_pairs()->add_pairs();
    pair->set_first(line.first);
    pair->set_second(line.second);
    pair->set_weight(line.weight);
    numbers.push_back(line.line);
  }
  context.SetLines("pairs.pairs", "pairs", std::move(numbers));
  return absl::OkStatus();
}

// Sets the members, and the weights of those who are not absent.
absl::Status SetWeights(Context& context, v1::SolveRequest& request) {
  const Args& args = context.args();
  const size_t given =
      args.All("scores").size() + args.All("matrix").size() + args.All("pairs").size();
  if (given == 0 && args.Has("candidates")) return MembersFrom(context, *request.mutable_members());
  if (given == 0 && (args.Has("members-file") || args.Has("members")))
    return Invalid(
        "give one of --scores, --matrix and --pairs. For random groups from a roster alone, use "
        "\"session create\" and \"round propose\"");
  if (given != 1) return Invalid("give one of --scores, --matrix and --pairs");
  if (args.Has("pairs")) return SetPairs(context, request);
  RETURN_IF_ERROR(args.Refuse({"members", "default-weight"}, "goes only with --pairs"));
  if (!args.Has("spread") && !args.Has("never-alone") && !args.Has("teams"))
    RETURN_IF_ERROR(args.Refuse(
        {"members-file"}, "goes only with --pairs, or with a flag that names one of its columns"));
  const bool scores = args.Has("scores");
  ASSIGN_OR_RETURN(const files::Table table, scores ? context.Load("scores", files::ReadScores)
                                                    : context.Load("matrix", files::ReadMatrix));
  request.mutable_members()->Assign(table.members.begin(), table.members.end());
  const files::Ids absent = AllIds(args, "absent");
  std::vector<size_t> present;
  for (size_t i = 0; i < table.members.size(); ++i) {
    if (std::count(absent.begin(), absent.end(), table.members[i]) == 0) present.push_back(i);
  }
  auto& values = *(scores ? request.mutable_scores()->mutable_values()
                          : request.mutable_matrix()->mutable_values());
  for (const size_t i : present) {
    if (scores) values.Add(table.values[i]);
    for (size_t j = 0; !scores && j < present.size(); ++j)
      values.Add(table.values[i * table.members.size() + present[j]]);
  }
  return absl::OkStatus();
}

absl::Status Solve(Context& context) {
  const Args& args = context.args();
  if (!args.Has("group-size") && !args.Has("group-count") && !args.Has("slots") &&
      !args.Has("teams") && !args.Has("candidates"))
    return Invalid("give one of --group-size, --group-count, --slots, --teams and --candidates");
  if (args.Has("group-count"))
    RETURN_IF_ERROR(args.Refuse({"group-size"}, "does not go with --group-count"));
  const v1::SessionConfig config = ConfigFrom(args);
  v1::SolveRequest request;
  request.set_group_size(args.Has("teams") ? 0 : config.group_size());
  request.set_group_count(config.group_count());
  request.set_objective(config.objective());
  request.set_remainder(config.remainder());
  request.set_seed(config.seed());
  *request.mutable_time_limit() = DurationFrom(args, "time-limit");
  RETURN_IF_ERROR(SetWeights(context, request));
  ASSIGN_OR_RETURN(GroupingRules rules,
                   RulesForSolve(context, {request.members().begin(), request.members().end()}));
  rules.MoveInto(request);
  request.mutable_members()->Swap(rules.pools[0].mutable_members());
  request.mutable_slots()->Swap(rules.pools[0].mutable_slots());
  return PrintGrouping(context, context.client().Solve(std::move(request)));
}

absl::Status Predict(Context& context) {
  auto request = context.New<v1::PredictHappinessRequest>();
  const std::vector<files::Ids> groups = IdLists(context.args(), "group");
  AddLists(groups, *request.mutable_groups());
  request.set_rater(context.args().Text("rater"));
  ASSIGN_OR_RETURN(const auto reply, context.client().PredictHappiness(request));
  Listing listing{{"members", "happiness", "happiness_stddev"}};
  for (const v1::Prediction& p : reply.predictions())
    listing.rows.push_back({groups.at(listing.rows.size()), p.happiness(), p.happiness_stddev()});
  return context.Print(reply, listing);
}

}  // namespace

Commands GroupingCommands() {
  const Flags weights = {
      {"scores", Type::kFile, "A table with the columns member and score; - for standard input"},
      {"matrix", Type::kFile, "A table with ids along its top and down its side"},
      {"pairs", Type::kFile, "A table with the columns first, second and weight"},
      {"default-weight", Type::kNumber, "Of the pairs that --pairs does not list (0)"},
      {"missing-score",
       Type::kText,
       "Give members without a score the mean of the others",
       {"mean"}},
      {"combine",
       Type::kText,
       "How to read a pair that has two different weights",
       {"mean", "min"}},
      {"seed", Type::kInteger, "For the search"}};
  return {{"", "grouping", "Show a session's best groups", "partita grouping class --objective moa",
           SessionFlag() + ObjectiveFlag() + SessionRuleFlags() + TimeLimitFlag() + ByMemberFlag() +
               Flags{{"allow-provisional", Type::kSwitch,
                      "Show the best so far, even before convergence"}},
           Serve},
          {"", "predict", "Predict the happiness of any groups",
           "partita predict class --group ada,bo,cy --group ada,di",
           SessionFlag() +
               Flags{{.name = "group",
                      .type = Type::kList,
                      .help = "A group; repeatable",
                      .required = true},
                     {"rater", Type::kText, "Predict the rating that this member would give"}},
           Predict},
          {"", "solve", "Group people whose compatibilities are known",
           "partita solve --scores roster.csv --group-size 4 --objective aoa",
           weights + GroupSizeFlag() + ObjectiveFlag() + RemainderFlag() + RuleFlags() +
               TimeLimitFlag() + MemberFlags() + ByMemberFlag(),
           Solve}};
}

}  // namespace partita::cli
