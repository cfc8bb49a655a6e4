#include "server/rpc/services.h"

#include "base/status_macros.h"
#include "partita/v1/admin_service.grpc.pb.h"
#include "partita/v1/matching_service.grpc.pb.h"
#include "partita/v1/solver_service.grpc.pb.h"
#include "server/rpc/handlers/admin.h"
#include "server/rpc/handlers/solver.h"

namespace partita::rpc {
namespace {

using Access = AdmissionController::Access;
using Context = grpc::ServerContext;

template <typename Reply, typename Handler>
grpc::Status Unary(AdmissionController& admission, const AdmissionController::Entry& entry,
                   Reply* reply, Handler handler) {
  return admission.Serve(entry, [&](const admission::Call& call) -> absl::Status {
    ASSIGN_OR_RETURN(*reply, handler(call));
    return absl::OkStatus();
  });
}

template <typename Request>
auto TenantOf(const Request* request) {
  return [request]() -> const std::string& { return request->tenant(); };
}

const std::string& NoTenant() {
  static const std::string kNone;
  return kNone;
}

class MatchingService final : public v1::MatchingService::Service {
 public:
  MatchingService(AdmissionController& admission, Matching& matching)
      : admission_(admission), matching_(matching) {}

  // NOLINTBEGIN(bugprone-macro-parentheses)
#define PARTITA_UNARY(Method, Reply)                                                             \
  grpc::Status Method(Context* context, const v1::Method##Request* request, Reply* reply)        \
      override {                                                                                 \
    return Unary(admission_, {*context, #Method, Access::kTenant, TenantOf(request)}, reply,     \
                 [&](const admission::Call& call) { return matching_.Handle(call, *request); }); \
  }
  // NOLINTEND(bugprone-macro-parentheses)
  PARTITA_UNARY(CreateSession, v1::Session)
  PARTITA_UNARY(GetSession, v1::Session)
  PARTITA_UNARY(ListSessions, v1::ListSessionsResponse)
  PARTITA_UNARY(UpdateSession, v1::Session)
  PARTITA_UNARY(DeleteSession, google::protobuf::Empty)
  PARTITA_UNARY(GetSessionHistory, v1::SessionHistory)
  PARTITA_UNARY(AddMembers, v1::AddMembersResponse)
  PARTITA_UNARY(RemoveMembers, v1::RemoveMembersResponse)
  PARTITA_UNARY(ListMembers, v1::ListMembersResponse)
  PARTITA_UNARY(AddStandingConstraints, v1::AddStandingConstraintsResponse)
  PARTITA_UNARY(RemoveStandingConstraints, v1::RemoveStandingConstraintsResponse)
  PARTITA_UNARY(ListStandingConstraints, v1::ListStandingConstraintsResponse)
  PARTITA_UNARY(ProposeRound, v1::Round)
  PARTITA_UNARY(GetRound, v1::Round)
  PARTITA_UNARY(ListRounds, v1::ListRoundsResponse)
  PARTITA_UNARY(CancelRound, v1::Round)
  PARTITA_UNARY(SubmitFeedback, v1::SubmitFeedbackResponse)
  PARTITA_UNARY(GetGrouping, v1::Grouping)
  PARTITA_UNARY(PredictHappiness, v1::PredictHappinessResponse)
#undef PARTITA_UNARY

  grpc::Status WatchSession(Context* context, const v1::WatchSessionRequest* request,
                            grpc::ServerWriter<v1::Session>* writer) override {
    return admission_.Serve({*context, "WatchSession", Access::kWatch, TenantOf(request)},
                            [&](const admission::Call& call) {
                              return matching_.Watch(call.stop, *request,
                                                     [&](const v1::Session& session) {
                                                       return writer->Write(session);
                                                     });
                            });
  }

  grpc::Status ExportSession(Context* context, const v1::ExportSessionRequest* request,
                             grpc::ServerWriter<v1::ExportSessionResponse>* writer) override {
    return admission_.Serve(
        {*context, "ExportSession", Access::kTenant, TenantOf(request)},
        [&](const admission::Call&) {
          return matching_.Export(
              *request, [&](const v1::ExportSessionResponse& part) { return writer->Write(part); });
        });
  }

  grpc::Status ImportSession(Context* context, grpc::ServerReader<v1::ImportSessionRequest>* reader,
                             v1::ImportSessionResponse* reply) override {
    v1::ImportSessionRequest first;
    const auto tenant = [&]() -> const std::string& {
      return reader->Read(&first) ? first.tenant() : NoTenant();
    };
    return Unary(admission_, {*context, "ImportSession", Access::kUpload, tenant}, reply,
                 [&](const admission::Call&) {
                   return matching_.Import(std::move(first), [&](v1::ImportSessionRequest& next) {
                     return reader->Read(&next);
                   });
                 });
  }

 private:
  AdmissionController& admission_;
  Matching& matching_;
};

class SolverService final : public v1::SolverService::Service {
 public:
  SolverService(AdmissionController& admission, admission::SolverExecutor& solver)
      : admission_(admission), solver_(solver) {}

  grpc::Status Solve(Context* context, const v1::SolveRequest* request,
                     v1::Grouping* reply) override {
    return Unary(admission_, {*context, "Solve", Access::kAnyKey, NoTenant}, reply,
                 [&](const admission::Call& call) { return HandleSolve(solver_, call, *request); });
  }

 private:
  AdmissionController& admission_;
  admission::SolverExecutor& solver_;
};

class AdminService final : public v1::AdminService::Service {
 public:
  AdminService(AdmissionController& admission, auth::KeyManager& keys)
      : admission_(admission), keys_(keys) {}

  grpc::Status CreateKey(Context* context, const v1::CreateKeyRequest* request,
                         v1::Key* reply) override {
    return Unary(admission_, {*context, "CreateKey", Access::kAdmin, NoTenant}, reply,
                 [&](const admission::Call&) { return HandleCreateKey(keys_, *request); });
  }

  grpc::Status ListKeys(Context* context, const v1::ListKeysRequest* request,
                        v1::ListKeysResponse* reply) override {
    return Unary(admission_, {*context, "ListKeys", Access::kAdmin, NoTenant}, reply,
                 [&](const admission::Call&) { return HandleListKeys(keys_, *request); });
  }

  grpc::Status RevokeKey(Context* context, const v1::RevokeKeyRequest* request,
                         v1::Key* reply) override {
    return Unary(admission_, {*context, "RevokeKey", Access::kAdmin, NoTenant}, reply,
                 [&](const admission::Call&) { return HandleRevokeKey(keys_, *request); });
  }

 private:
  AdmissionController& admission_;
  auth::KeyManager& keys_;
};

}  // namespace

std::vector<std::unique_ptr<grpc::Service>> MakeServices(AdmissionController& admission,
                                                         Matching& matching,
                                                         admission::SolverExecutor& solver,
                                                         auth::KeyManager& keys) {
  std::vector<std::unique_ptr<grpc::Service>> services;
  services.push_back(std::make_unique<MatchingService>(admission, matching));
  services.push_back(std::make_unique<SolverService>(admission, solver));
  services.push_back(std::make_unique<AdminService>(admission, keys));
  return services;
}

}  // namespace partita::rpc
