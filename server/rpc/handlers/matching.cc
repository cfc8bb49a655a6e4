#include "server/rpc/handlers/matching.h"

#include <utility>

#include "absl/time/clock.h"
#include "server/rpc/convert/archive.h"
#include "server/rpc/convert/convert.h"
#include "server/rpc/convert/request_fields.h"
#include "server/session/archive/export.h"
#include "server/session/archive/import.h"
#include "server/session/commands/feedback.h"
#include "server/session/commands/lifecycle.h"
#include "server/session/commands/roster.h"
#include "server/session/commands/rounds.h"
#include "server/session/queries/grouping.h"
#include "server/session/queries/roster.h"
#include "server/session/queries/rounds.h"
#include "server/session/queries/status.h"

namespace partita::rpc {
namespace {

constexpr absl::Duration kWatchInterval = absl::Milliseconds(200);

// What every write names.
struct Target {
  store::SessionKey key;
  api::RequestId id;
};

template <typename Request>
absl::StatusOr<Target> TargetOf(const Request& request) {
  ASSIGN_OR_RETURN(store::SessionKey key, KeyOf(request));
  ASSIGN_OR_RETURN(api::RequestId id, IdOf(request));
  return Target{std::move(key), std::move(id)};
}

// One page of something in a session, into the response's field `items`.
template <typename Response, typename Request, typename Item, typename Field>
absl::StatusOr<Response> ListIn(session::SessionManager& sessions,
                                absl::StatusOr<api::Page<Item>> (*list)(session::SessionManager&,
                                                                        const store::SessionKey&,
                                                                        const api::PageRequest&),
                                const Request& request, const Pager& pager,
                                Field* (Response::*items)()) {
  ASSIGN_OR_RETURN(const store::SessionKey key, KeyOf(request));
  ASSIGN_OR_RETURN(const api::PageRequest wanted, pager.Wanted());
  ASSIGN_OR_RETURN(const api::Page<Item> page, list(sessions, key, wanted));
  Response response;
  for (const Item& item : page.items) (response.*items)()->Add(ToProto(item));
  response.set_next_page_token(pager.TokenFor(page.next));
  return response;
}

template <typename Response>
Response RosterReply(const api::SessionCounts& counts) {
  Response response;
  response.set_member_count(counts.member_count);
  response.set_state(ToState(counts.converged));
  return response;
}

template <typename Response, typename Request>
absl::StatusOr<Response> SetPairs(session::SessionManager& sessions, const Request& request,
                                  bool kept_apart) {
  ASSIGN_OR_RETURN(const Target target, TargetOf(request));
  ASSIGN_OR_RETURN(const std::vector<api::Ids> lists,
                   FromProto("keep_apart", request.keep_apart()));
  ASSIGN_OR_RETURN(const api::SessionCounts counts,
                   session::SetStandingPairs(sessions, target.key, lists, kept_apart, target.id));
  Response response;
  response.set_pair_count(counts.pair_count);
  return response;
}

}  // namespace

absl::StatusOr<v1::Session> Matching::Handle(const admission::Call& /*call*/,
                                             const v1::CreateSessionRequest& request) {
  ASSIGN_OR_RETURN(const Target target, TargetOf(request));
  ASSIGN_OR_RETURN(const api::Ids members, FromProto("members", request.members()));
  ASSIGN_OR_RETURN(const learn::Settings settings, FromProto(request.config()));
  ASSIGN_OR_RETURN(const api::SessionView view,
                   session::CreateSession(sessions_, target.key, members, settings, target.id));
  return ToProto(request.tenant(), view);
}

absl::StatusOr<v1::Session> Matching::Handle(const admission::Call& /*call*/,
                                             const v1::GetSessionRequest& request) {
  ASSIGN_OR_RETURN(const store::SessionKey key, KeyOf(request));
  ASSIGN_OR_RETURN(const api::SessionView view, session::GetSession(sessions_, key));
  return ToProto(request.tenant(), view);
}

absl::StatusOr<v1::ListSessionsResponse> Matching::Handle(const admission::Call& /*call*/,
                                                          const v1::ListSessionsRequest& request) {
  const Pager pager(request, 100, 1000);
  ASSIGN_OR_RETURN(const api::PageRequest wanted, pager.Wanted());
  ASSIGN_OR_RETURN(const api::Page<api::SessionView> page,
                   session::ListSessions(sessions_, request.tenant(), wanted));
  v1::ListSessionsResponse response;
  for (const api::SessionView& view : page.items)
    *response.add_sessions() = ToProto(request.tenant(), view);
  response.set_next_page_token(pager.TokenFor(page.next));
  return response;
}

absl::StatusOr<v1::Session> Matching::Handle(const admission::Call& /*call*/,
                                             const v1::UpdateSessionRequest& request) {
  ASSIGN_OR_RETURN(const Target target, TargetOf(request));
  const auto edit = [&](const learn::Settings& settings) { return Updated(settings, request); };
  ASSIGN_OR_RETURN(const api::SessionView view,
                   session::UpdateSession(sessions_, target.key, edit, target.id));
  return ToProto(request.tenant(), view);
}

absl::StatusOr<google::protobuf::Empty> Matching::Handle(const admission::Call& /*call*/,
                                                         const v1::DeleteSessionRequest& request) {
  ASSIGN_OR_RETURN(const Target target, TargetOf(request));
  RETURN_IF_ERROR(session::DeleteSession(sessions_, target.key, target.id));
  return google::protobuf::Empty();
}

absl::StatusOr<v1::SessionHistory> Matching::Handle(const admission::Call& call,
                                                    const v1::GetSessionHistoryRequest& request) {
  ASSIGN_OR_RETURN(const store::SessionKey key, KeyOf(request));
  ASSIGN_OR_RETURN(const learn::History history, session::GetHistory(sessions_, key, call.stop));
  return ToProto(history);
}

absl::StatusOr<v1::AddMembersResponse> Matching::Handle(const admission::Call& /*call*/,
                                                        const v1::AddMembersRequest& request) {
  ASSIGN_OR_RETURN(const Target target, TargetOf(request));
  ASSIGN_OR_RETURN(const api::Ids members, FromProto("members", request.members()));
  ASSIGN_OR_RETURN(const api::SessionCounts counts,
                   session::AddMembers(sessions_, target.key, members, target.id));
  return RosterReply<v1::AddMembersResponse>(counts);
}

absl::StatusOr<v1::RemoveMembersResponse> Matching::Handle(
    const admission::Call& /*call*/, const v1::RemoveMembersRequest& request) {
  ASSIGN_OR_RETURN(const Target target, TargetOf(request));
  ASSIGN_OR_RETURN(const api::Ids members, FromProto("members", request.members()));
  ASSIGN_OR_RETURN(
      const api::SessionCounts counts,
      session::RemoveMembers(sessions_, target.key, members, request.erase(), target.id));
  return RosterReply<v1::RemoveMembersResponse>(counts);
}

absl::StatusOr<v1::ListMembersResponse> Matching::Handle(const admission::Call& /*call*/,
                                                         const v1::ListMembersRequest& request) {
  return ListIn(sessions_, &session::ListMembers, request, Pager(request, 1000, 10'000),
                &v1::ListMembersResponse::mutable_members);
}

absl::StatusOr<v1::AddStandingConstraintsResponse> Matching::Handle(
    const admission::Call& /*call*/, const v1::AddStandingConstraintsRequest& request) {
  return SetPairs<v1::AddStandingConstraintsResponse>(sessions_, request, true);
}

absl::StatusOr<v1::RemoveStandingConstraintsResponse> Matching::Handle(
    const admission::Call& /*call*/, const v1::RemoveStandingConstraintsRequest& request) {
  return SetPairs<v1::RemoveStandingConstraintsResponse>(sessions_, request, false);
}

absl::StatusOr<v1::ListStandingConstraintsResponse> Matching::Handle(
    const admission::Call& /*call*/, const v1::ListStandingConstraintsRequest& request) {
  return ListIn(sessions_, &session::ListStandingPairs, request, Pager(request, 1000, 5000),
                &v1::ListStandingConstraintsResponse::mutable_keep_apart);
}

absl::StatusOr<v1::Round> Matching::Handle(const admission::Call& call,
                                           const v1::ProposeRoundRequest& request) {
  ASSIGN_OR_RETURN(const Target target, TargetOf(request));
  ASSIGN_OR_RETURN(const api::PoolSpec pool_spec,
                   FromProto(request.pools(), request.constraints()));
  ASSIGN_OR_RETURN(const api::Round round,
                   session::ProposeRound(sessions_, target.key, pool_spec, call.stop, target.id));
  return ToProto(round);
}

absl::StatusOr<v1::Round> Matching::Handle(const admission::Call& /*call*/,
                                           const v1::GetRoundRequest& request) {
  ASSIGN_OR_RETURN(const store::SessionKey key, KeyOf(request));
  ASSIGN_OR_RETURN(const api::Round round, session::GetRound(sessions_, key, request.round_id()));
  return ToProto(round);
}

absl::StatusOr<v1::ListRoundsResponse> Matching::Handle(const admission::Call& /*call*/,
                                                        const v1::ListRoundsRequest& request) {
  return ListIn(sessions_, &session::ListRounds, request, Pager(request, 100, 1000),
                &v1::ListRoundsResponse::mutable_rounds);
}

absl::StatusOr<v1::Round> Matching::Handle(const admission::Call& /*call*/,
                                           const v1::CancelRoundRequest& request) {
  ASSIGN_OR_RETURN(const Target target, TargetOf(request));
  ASSIGN_OR_RETURN(const api::Round round,
                   session::CancelRound(sessions_, target.key, request.round_id(), target.id));
  return ToProto(round);
}

absl::StatusOr<v1::SubmitFeedbackResponse> Matching::Handle(
    const admission::Call& /*call*/, const v1::SubmitFeedbackRequest& request) {
  ASSIGN_OR_RETURN(const std::vector<api::Feedback> items, FromProto(request.feedback()));
  ASSIGN_OR_RETURN(const Target target, TargetOf(request));
  ASSIGN_OR_RETURN(const api::SessionCounts counts,
                   session::SubmitFeedback(sessions_, target.key, items, target.id));
  v1::SubmitFeedbackResponse response;
  response.set_accepted_count(counts.accepted);
  response.set_replaced_count(counts.replaced);
  response.set_feedback_count(counts.feedback_count);
  response.set_state(ToState(counts.converged));
  return response;
}

absl::StatusOr<v1::Grouping> Matching::Handle(const admission::Call& call,
                                              const v1::GetGroupingRequest& request) {
  ASSIGN_OR_RETURN(const store::SessionKey key, KeyOf(request));
  session::GroupingRequest wanted{.allow_provisional = request.allow_provisional()};
  ASSIGN_OR_RETURN(wanted.pool_spec, FromProto(request.pools(), request.constraints()));
  if (request.objective() != v1::OBJECTIVE_UNSPECIFIED) {
    ASSIGN_OR_RETURN(wanted.objective, EnumFromProto<Objective>("objective", request.objective()));
  }
  const auto work = [&](const admission::SolverExecutor::Start& start) {
    wanted.start_solving = start;
    return session::GetGrouping(sessions_, key, wanted);
  };
  ASSIGN_OR_RETURN(const absl::Duration time_limit, FromProto("time_limit", request.time_limit()));
  const bool surely_quick = request.pools_size() == 1 &&
                            request.pools(0).members_size() <= admission::kMostMembersSurelyQuick;
  ASSIGN_OR_RETURN(const api::ServedGrouping served,
                   solver_.Run(call, time_limit, surely_quick, work));
  return ToProto(served);
}

absl::StatusOr<v1::PredictHappinessResponse> Matching::Handle(
    const admission::Call& call, const v1::PredictHappinessRequest& request) {
  ASSIGN_OR_RETURN(const store::SessionKey key, KeyOf(request));
  ASSIGN_OR_RETURN(const std::vector<api::Ids> groups, FromProto("groups", request.groups()));
  ASSIGN_OR_RETURN(const std::vector<Belief> beliefs,
                   session::PredictHappiness(sessions_, key, groups, call.stop));
  v1::PredictHappinessResponse response;
  for (const Belief& belief : beliefs) {
    v1::Prediction* prediction = response.add_predictions();
    prediction->set_happiness(belief.mean);
    prediction->set_happiness_stddev(belief.stddev);
  }
  return response;
}

// Polling the store is what makes a watch see other replicas' writes.
absl::Status Matching::Watch(const StopSignal& stop, const v1::WatchSessionRequest& request,
                             const Stream<const v1::Session>& send) {
  ASSIGN_OR_RETURN(const store::SessionKey key, KeyOf(request));
  for (std::string last; !stop.Cancelled(); absl::SleepFor(kWatchInterval)) {
    ASSIGN_OR_RETURN(const api::SessionView view, session::GetSession(sessions_, key));
    const v1::Session session = ToProto(key.tenant, view);
    const std::string bytes = session.SerializeAsString();
    if (std::exchange(last, bytes) != bytes && !send(session)) break;
  }
  return absl::OkStatus();
}

absl::Status Matching::Export(const v1::ExportSessionRequest& request,
                              const Stream<const v1::ExportSessionResponse>& send) {
  ASSIGN_OR_RETURN(const store::SessionKey key, KeyOf(request));
  return session::ExportSession(sessions_, key, [&](const api::ArchivePart& part) {
    v1::ExportSessionResponse response;
    *response.mutable_part() = ToProto(part);
    return send(response) ? absl::OkStatus() : absl::CancelledError("the call was cancelled");
  });
}

absl::StatusOr<v1::ImportSessionResponse> Matching::Import(
    v1::ImportSessionRequest message, const Stream<v1::ImportSessionRequest>& receive) {
  ASSIGN_OR_RETURN(Target target, TargetOf(message));
  bool first = true;
  const auto next = [&]() -> absl::StatusOr<std::optional<api::ArchivePart>> {
    if (!std::exchange(first, false) && !receive(message)) return std::nullopt;
    target.id.fingerprint =
        auth::Sha256(target.id.fingerprint + message.part().SerializeAsString());
    return FromProto(message.part());
  };
  ASSIGN_OR_RETURN(const api::SessionCounts counts,
                   session::ImportSession(sessions_, target.key, next, target.id));
  v1::ImportSessionResponse response;
  response.set_member_count(counts.member_count);
  response.set_round_count(counts.round_count);
  response.set_feedback_count(counts.feedback_count);
  return response;
}

}  // namespace partita::rpc
