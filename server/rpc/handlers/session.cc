// The methods that create, describe, change and delete sessions.
#include "server/rpc/handlers/session_calls.h"
#include "server/rpc/handlers/watch_hub.h"
#include "server/session/commands/lifecycle.h"
#include "server/session/queries/status.h"

namespace partita::rpc {
namespace {

absl::StatusOr<v1::Session> CreateSession(const Context& context,
                                          const v1::CreateSessionRequest& request) {
  ASSIGN_OR_RETURN(const Target target, TargetOf(request));
  ASSIGN_OR_RETURN(const api::Ids members, FromProto("members", request.members()));
  ASSIGN_OR_RETURN(const learn::Settings settings, FromProto(request.config()));
  ASSIGN_OR_RETURN(
      const api::SessionView view,
      session::CreateSession(context.sessions, target.key, members, settings, target.id));
  Audit(context.call, "created " + NameOf(target.key));
  return ToProto(request.tenant(), view);
}

absl::StatusOr<v1::Session> GetSession(const Context& context,
                                       const v1::GetSessionRequest& request) {
  ASSIGN_OR_RETURN(const store::SessionKey key, KeyOf(request));
  ASSIGN_OR_RETURN(const api::SessionView view,
                   session::GetSession(context.sessions, key, context.call.stop));
  return ToProto(request.tenant(), view);
}

absl::StatusOr<v1::ListSessionsResponse> ListSessions(const Context& context,
                                                      const v1::ListSessionsRequest& request) {
  const Pager pager(request, 100, 1000);
  ASSIGN_OR_RETURN(const api::PageRequest wanted, pager.Wanted());
  ASSIGN_OR_RETURN(const api::Page<api::SessionView> page,
                   session::ListSessions(context.sessions, request.tenant(), wanted));
  v1::ListSessionsResponse response;
  for (const api::SessionView& view : page.items)
    *response.add_sessions() = ToProto(request.tenant(), view);
  response.set_next_page_token(pager.TokenFor(page.next));
  return response;
}

absl::StatusOr<v1::Session> UpdateSession(const Context& context,
                                          const v1::UpdateSessionRequest& request) {
  ASSIGN_OR_RETURN(const Target target, TargetOf(request));
  const auto edit = [&](const learn::Settings& settings) { return Updated(settings, request); };
  ASSIGN_OR_RETURN(const api::SessionView view,
                   session::UpdateSession(context.sessions, target.key, edit, target.id));
  return ToProto(request.tenant(), view);
}

absl::StatusOr<google::protobuf::Empty> DeleteSession(const Context& context,
                                                      const v1::DeleteSessionRequest& request) {
  ASSIGN_OR_RETURN(const Target target, TargetOf(request));
  RETURN_IF_ERROR(session::DeleteSession(context.sessions, target.key, target.id));
  Audit(context.call, "deleted " + NameOf(target.key));
  return google::protobuf::Empty();
}

absl::StatusOr<v1::SessionHistory> GetSessionHistory(const Context& context,
                                                     const v1::GetSessionHistoryRequest& request) {
  ASSIGN_OR_RETURN(const store::SessionKey key, KeyOf(request));
  ASSIGN_OR_RETURN(const learn::History history,
                   session::GetHistory(context.sessions, key, context.call.stop));
  return ToProto(history);
}

void WatchSession(const Services& services, const RpcPtr& rpc,
                  const v1::WatchSessionRequest& request) {
  const absl::StatusOr<store::SessionKey> key = KeyOf(request);
  key.ok() ? services.watches.Add(*key, rpc) : rpc->Finish(key.status());
}

}  // namespace

void AddSessionHandlers(Registrar& methods) {
  methods.Add(CreateSession);
  methods.Add(GetSession);
  methods.Add(ListSessions);
  methods.Add(UpdateSession);
  methods.Add(DeleteSession);
  methods.Add(GetSessionHistory);
  methods.Add(WatchSession, Access::kWatch);
}

}  // namespace partita::rpc
