#include <algorithm>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/simulate/simulation.h"

namespace partita::cli {
namespace {

constexpr int kGroupsShown = 4;

absl::StatusOr<v1::SessionState> PlayRound(Simulation& game) {
  const Client& client = game.context.client();
  ASSIGN_OR_RETURN(const v1::Round round, client.ProposeRound(game.New<v1::ProposeRoundRequest>()));
  auto ratings = game.New<v1::SubmitFeedbackRequest>();
  for (int g = 0; g < round.groups_size(); ++g) {
    v1::Feedback* item = ratings.add_feedback();
    item->set_round_id(round.round_id());
    item->set_group_index(g);
    item->set_happiness(game.truth.Happiness(round.groups(g)) +
                        game.random.Uniform(-game.noise, game.noise));
  }
  ASSIGN_OR_RETURN(const auto reply, client.SubmitFeedback(ratings));
  return reply.state();
}

absl::StatusOr<std::vector<Cell>> Compare(Simulation& game, v1::Objective objective,
                                          v1::Grouping& served) {
  auto request = game.New<v1::GetGroupingRequest>();
  request.set_objective(objective);
  request.set_allow_provisional(true);
  ASSIGN_OR_RETURN(served, game.context.client().GetGrouping(request));
  files::Ids placed;
  std::vector<std::string> shown;
  for (const v1::Group& group : served.groups()) {
    placed.insert(placed.end(), group.members().begin(), group.members().end());
    if (shown.size() <= kGroupsShown)
      shown.push_back(shown.size() < kGroupsShown ? absl::StrJoin(group.members(), " ") : "...");
  }
  ASSIGN_OR_RETURN(const v1::Grouping best, game.context.client().Solve(game.truth.Problem(
                                                placed, game.session.config(), objective)));
  const double value = game.truth.Value(objective, served.groups());
  return std::vector<Cell>{WordFor(objective),
                           value,
                           best.value(),
                           best.optimal() ? "yes" : "no",
                           best.random_value(),
                           PercentOfGain(value, best.value(), best.random_value()),
                           absl::StrJoin(shown, " | ")};
}

}  // namespace

absl::StatusOr<Findings> PlayFixedRoster(Simulation& simulation) {
  const Args& args = simulation.context.args();
  const bool learn_order = simulation.session.config().strategy() == v1::STRATEGY_LEARN_ORDER;
  const int64_t most_rounds = args.Integer("rounds", learn_order          ? 20'000
                                                     : args.Has("matrix") ? 300
                                                                          : 2000);
  Findings findings{
      {{"objective", "learned", "true_best", "proved", "random", "percent_of_gain", "groups"}}};
  ProgressLine progress;
  for (v1::SessionState state = simulation.session.state(); findings.rounds < most_rounds;
       ++findings.rounds) {
    if (state == v1::SESSION_STATE_CONVERGED && !args.Has("rounds")) break;
    RETURN_IF_ERROR(CheckNotInterrupted());
    ASSIGN_OR_RETURN(state, PlayRound(simulation));
    if (!progress.due()) continue;
    ASSIGN_OR_RETURN(const v1::Session now, simulation.context.client().GetSession(
                                                simulation.New<v1::GetSessionRequest>()));
    progress.Show(absl::StrFormat("round %d: %d ratings, confidence %.1f%%", now.round_count(),
                                  now.feedback_count(), 100 * now.confidence()));
  }
  RETURN_IF_ERROR(
      CaughtUp(simulation.context.client(), simulation.New<v1::GetSessionRequest>()).status());
  for (const v1::Objective objective :
       {v1::OBJECTIVE_AOA, v1::OBJECTIVE_MOA, v1::OBJECTIVE_AOM, v1::OBJECTIVE_MOM}) {
    ASSIGN_OR_RETURN(findings.listing.rows.emplace_back(),
                     Compare(simulation, objective, findings.served.emplace_back()));
  }
  return findings;
}

}  // namespace partita::cli
