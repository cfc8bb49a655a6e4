// The methods that stream a whole session out and in.
#include "server/rpc/convert/archive.h"

#include "server/rpc/handlers/session_calls.h"
#include "server/session/archive/export.h"
#include "server/session/archive/import.h"

namespace partita::rpc {
namespace {

absl::Status Export(const Services& services, Rpc& rpc, const v1::ExportSessionRequest& request) {
  ASSIGN_OR_RETURN(const store::SessionKey key, KeyOf(request));
  return session::ExportSession(services.sessions, key, [&](const api::ArchivePart& part) {
    v1::ExportSessionResponse response;
    *response.mutable_part() = ToProto(part);
    return rpc.Send(response);
  });
}

// The first message has been received already.
absl::StatusOr<v1::ImportSessionResponse> Import(const Services& services, Rpc& rpc) {
  ASSIGN_OR_RETURN(Target target, TargetOf(rpc.request<v1::ImportSessionRequest>()));
  bool first = true;
  const auto next = [&]() -> absl::StatusOr<std::optional<api::ArchivePart>> {
    ASSIGN_OR_RETURN(const bool more, std::exchange(first, false) ? true : rpc.Receive());
    if (!more) return std::nullopt;
    const v1::ArchivePart& part = rpc.request<v1::ImportSessionRequest>().part();
    target.id.fingerprint = auth::Sha256(target.id.fingerprint + StableBytes(part));
    return FromProto(part);
  };
  ASSIGN_OR_RETURN(const api::SessionCounts counts,
                   session::ImportSession(services.sessions, target.key, next, target.id));
  Audit(rpc.call(), "imported " + NameOf(target.key));
  v1::ImportSessionResponse response;
  response.set_member_count(counts.member_count);
  response.set_round_count(counts.round_count);
  response.set_feedback_count(counts.feedback_count);
  return response;
}

void ExportSession(const Services& services, const RpcPtr& rpc,
                   const v1::ExportSessionRequest& request) {
  rpc->Finish(Export(services, *rpc, request));
}

void ImportSession(const Services& services, const RpcPtr& rpc,
                   const v1::ImportSessionRequest& /*first*/) {
  rpc->Reply(Import(services, *rpc));
}

}  // namespace

void AddArchiveHandlers(Registrar& methods) {
  methods.Add(ExportSession);
  methods.Add(ImportSession);
}

}  // namespace partita::rpc
