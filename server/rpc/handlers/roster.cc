// The methods for a session's members and its standing constraints.
#include "server/session/commands/roster.h"

#include "server/rpc/handlers/session_calls.h"
#include "server/session/queries/feedback.h"
#include "server/session/queries/roster.h"

namespace partita::rpc {
namespace {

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

absl::StatusOr<v1::AddMembersResponse> AddMembers(const Context& context,
                                                  const v1::AddMembersRequest& request) {
  ASSIGN_OR_RETURN(const Target target, TargetOf(request));
  ASSIGN_OR_RETURN(const api::Ids members, FromProto("members", request.members()));
  ASSIGN_OR_RETURN(const api::SessionCounts counts,
                   session::AddMembers(context.sessions, target.key, members, target.id));
  return RosterReply<v1::AddMembersResponse>(counts);
}

absl::StatusOr<v1::UpdateMembersResponse> UpdateMembers(const Context& context,
                                                        const v1::UpdateMembersRequest& request) {
  ASSIGN_OR_RETURN(const Target target, TargetOf(request));
  std::vector<api::MemberAttributes> members;
  for (const v1::MemberAttributes& member : request.members())
    members.push_back({member.id(), AttributesIn(member)});
  ASSIGN_OR_RETURN(const api::SessionCounts counts,
                   session::UpdateMembers(context.sessions, target.key, members, target.id));
  return RosterReply<v1::UpdateMembersResponse>(counts);
}

absl::StatusOr<v1::RemoveMembersResponse> RemoveMembers(const Context& context,
                                                        const v1::RemoveMembersRequest& request) {
  ASSIGN_OR_RETURN(const Target target, TargetOf(request));
  ASSIGN_OR_RETURN(const api::Ids members, FromProto("members", request.members()));
  ASSIGN_OR_RETURN(
      const api::SessionCounts counts,
      session::RemoveMembers(context.sessions, target.key, members, request.erase(), target.id));
  if (request.erase())
    Audit(context.call,
          absl::StrCat("erased ", Counted(members.size(), "member"), " from ", NameOf(target.key)));
  return RosterReply<v1::RemoveMembersResponse>(counts);
}

absl::StatusOr<v1::ListMembersResponse> ListMembers(const Context& context,
                                                    const v1::ListMembersRequest& request) {
  return ListIn(request, Pager(request, 1000, 10'000), &v1::ListMembersResponse::mutable_members,
                [&](const auto& key, const auto& page) {
                  return session::ListMembers(context.sessions, key, page, context.call.stop);
                });
}

absl::StatusOr<v1::GetMemberResponse> GetMember(const Context& context,
                                                const v1::GetMemberRequest& request) {
  ASSIGN_OR_RETURN(const store::SessionKey key, KeyOf(request));
  RETURN_IF_ERROR(Prefixed("member", api::CheckId(request.member())));
  ASSIGN_OR_RETURN(const session::MemberDetails details,
                   session::GetMember(context.sessions, key, request.member(), context.call.stop));
  v1::GetMemberResponse response;
  *response.mutable_member() = ToProto(details.member);
  for (const api::RecentGroup& group : details.recent_groups)
    *response.add_recent_groups() = ToProto(group);
  return response;
}

absl::StatusOr<v1::AddStandingConstraintsResponse> AddStandingConstraints(
    const Context& context, const v1::AddStandingConstraintsRequest& request) {
  return SetPairs<v1::AddStandingConstraintsResponse>(context.sessions, request, true);
}

absl::StatusOr<v1::RemoveStandingConstraintsResponse> RemoveStandingConstraints(
    const Context& context, const v1::RemoveStandingConstraintsRequest& request) {
  return SetPairs<v1::RemoveStandingConstraintsResponse>(context.sessions, request, false);
}

absl::StatusOr<v1::ListStandingConstraintsResponse> ListStandingConstraints(
    const Context& context, const v1::ListStandingConstraintsRequest& request) {
  return ListIn(request, Pager(request, 1000, 5000),
                &v1::ListStandingConstraintsResponse::mutable_keep_apart,
                [&](const auto& key, const auto& page) {
                  return session::ListStandingPairs(context.sessions, key, page);
                });
}

}  // namespace

void AddRosterHandlers(Registrar& methods) {
  methods.Add(AddMembers);
  methods.Add(UpdateMembers);
  methods.Add(RemoveMembers);
  methods.Add(ListMembers);
  methods.Add(GetMember);
  methods.Add(AddStandingConstraints);
  methods.Add(RemoveStandingConstraints);
  methods.Add(ListStandingConstraints);
}

}  // namespace partita::rpc
