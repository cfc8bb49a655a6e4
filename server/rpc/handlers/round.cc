// The methods that propose groups, take feedback on them, and serve what has been learned.
#include "server/rpc/convert/pools.h"
#include "server/rpc/handlers/session_calls.h"
#include "server/session/commands/feedback.h"
#include "server/session/commands/rounds.h"
#include "server/session/queries/feedback.h"
#include "server/session/queries/grouping.h"
#include "server/session/queries/rounds.h"

namespace partita::rpc {
namespace {

// Proposals for pools are paced by work, so that they repeat. This only ends a hopeless search for
// groups that keep the constraints.
constexpr absl::Duration kUsualLimitForPools = absl::Seconds(5);

void CountRound(const api::Round& round, telemetry::Metrics& metrics) {
  size_t placed = 0;
  for (const api::Ids& group : round.assignment.groups) placed += group.size();
  metrics.CountMembers(placed, round.assignment.unplaced.size());
  if (const auto& figures = round.details.figures)
    metrics.CountSolve(figures->value, figures->upper_bound);
}

absl::Status ProposeRound(const Context& context, const RpcPtr& rpc,
                          const v1::ProposeRoundRequest& request) {
  ASSIGN_OR_RETURN(Target target, TargetOf(request));
  ASSIGN_OR_RETURN(const absl::Duration time_limit, FromProto("time_limit", request.time_limit()));
  ASSIGN_OR_RETURN(api::PoolSpec pool_spec, PoolSpecOf(request));
  const absl::Duration usual =
      request.has_candidates() ? admission::kUsualTimeLimit : kUsualLimitForPools;
  const auto run_search =
      [context, time_limit, usual](
          bool surely_quick, absl::FunctionRef<absl::Status(const session::StartSolving&)> search) {
        return context.solver.Run(context.call, time_limit, usual, surely_quick, search);
      };
  const auto done = [rpc, &metrics = context.metrics](const absl::StatusOr<api::Round>& round) {
    if (!round.ok()) return rpc->Finish(round.status());
    CountRound(*round, metrics);
    rpc->Reply(ToProto(*round));
  };
  session::ProposeRound(context.sessions, std::move(target.key), std::move(pool_spec),
                        context.call.stop, std::move(target.id), run_search, done);
  return absl::OkStatus();
}

absl::StatusOr<v1::Round> GetRound(const Context& context, const v1::GetRoundRequest& request) {
  ASSIGN_OR_RETURN(const store::SessionKey key, KeyOf(request));
  ASSIGN_OR_RETURN(const api::Round round,
                   session::GetRound(context.sessions, key, request.round_id()));
  return ToProto(round);
}

absl::StatusOr<v1::ListRoundsResponse> ListRounds(const Context& context,
                                                  const v1::ListRoundsRequest& request) {
  return ListIn(request, Pager(request, 100, 1000), &v1::ListRoundsResponse::mutable_rounds,
                [&](const auto& key, const auto& page) {
                  return session::ListRounds(context.sessions, key, page);
                });
}

absl::StatusOr<v1::Round> CancelRound(const Context& context,
                                      const v1::CancelRoundRequest& request) {
  ASSIGN_OR_RETURN(const Target target, TargetOf(request));
  ASSIGN_OR_RETURN(const api::Round round, session::CancelRound(context.sessions, target.key,
                                                                request.round_id(), target.id));
  return ToProto(round);
}

absl::Status SubmitFeedback(const Context& context, const RpcPtr& rpc,
                            const v1::SubmitFeedbackRequest& request) {
  ASSIGN_OR_RETURN(std::vector<api::Feedback> items, FromProto(request.feedback()));
  ASSIGN_OR_RETURN(const Target target, TargetOf(request));
  const auto done = [rpc,
                     &metrics = context.metrics](const absl::StatusOr<api::SessionCounts>& counts) {
    if (!counts.ok()) return rpc->Finish(counts.status());
    metrics.CountRatings(counts->accepted);
    v1::SubmitFeedbackResponse response;
    response.set_accepted_count(counts->accepted);
    response.set_replaced_count(counts->replaced);
    response.set_feedback_count(counts->feedback_count);
    response.set_state(ToState(counts->converged));
    rpc->Reply(response);
  };
  session::SubmitFeedback(context.sessions, target.key, std::move(items), target.id, done);
  return absl::OkStatus();
}

absl::StatusOr<v1::ListFeedbackResponse> ListFeedback(const Context& context,
                                                      const v1::ListFeedbackRequest& request) {
  const session::FeedbackFilter filter{request.round_id(), request.member(), request.wild_only()};
  return ListIn(request, Pager(request, 1000, 5000), &v1::ListFeedbackResponse::mutable_feedback,
                [&](const auto& key, const auto& page) {
                  return session::ListFeedback(context.sessions, key, filter, page,
                                               context.call.stop);
                });
}

absl::StatusOr<v1::Grouping> GetGrouping(const Context& context,
                                         const v1::GetGroupingRequest& request) {
  ASSIGN_OR_RETURN(const store::SessionKey key, KeyOf(request));
  session::GroupingRequest wanted{.allow_provisional = request.allow_provisional(),
                                  .stop = context.call.stop};
  ASSIGN_OR_RETURN(wanted.pool_spec, PoolSpecOf(request));
  if (request.objective() != v1::OBJECTIVE_UNSPECIFIED) {
    ASSIGN_OR_RETURN(wanted.objective, EnumFromProto<Objective>("objective", request.objective()));
  }
  const auto work = [&](const admission::SolverExecutor::Start& start) {
    wanted.start_solving = start;
    return session::GetGrouping(context.sessions, key, wanted);
  };
  ASSIGN_OR_RETURN(const absl::Duration time_limit, FromProto("time_limit", request.time_limit()));
  const bool surely_quick = request.pools_size() == 1 && request.pools(0).slots().empty() &&
                            request.pools(0).members_size() <= admission::kMostMembersSurelyQuick;
  ASSIGN_OR_RETURN(const api::ServedGrouping served,
                   context.solver.Serve(context.call, time_limit, surely_quick, work));
  return ToProto(served);
}

absl::StatusOr<v1::PredictHappinessResponse> PredictHappiness(
    const Context& context, const v1::PredictHappinessRequest& request) {
  ASSIGN_OR_RETURN(const store::SessionKey key, KeyOf(request));
  ASSIGN_OR_RETURN(const std::vector<api::Ids> groups, FromProto("groups", request.groups()));
  ASSIGN_OR_RETURN(
      const std::vector<Belief> beliefs,
      session::PredictHappiness(context.sessions, key, groups, request.rater(), context.call.stop));
  v1::PredictHappinessResponse response;
  for (const Belief& belief : beliefs) {
    v1::Prediction* prediction = response.add_predictions();
    prediction->set_happiness(belief.mean);
    prediction->set_happiness_stddev(belief.stddev);
  }
  return response;
}

}  // namespace

void AddRoundHandlers(Registrar& methods) {
  methods.Add(ProposeRound);
  methods.Add(GetRound);
  methods.Add(ListRounds);
  methods.Add(CancelRound);
  methods.Add(SubmitFeedback);
  methods.Add(ListFeedback);
  methods.Add(GetGrouping);
  methods.Add(PredictHappiness);
}

}  // namespace partita::rpc
