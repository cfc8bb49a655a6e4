#pragma once

#include <functional>

#include "partita/v1/matching_service.pb.h"
#include "server/admission/solver_executor.h"
#include "server/session/runtime/session_manager.h"

namespace partita::rpc {

// MatchingService, without gRPC: each handler converts, calls Sessions and converts back. The
// caller has already been let in for the request's tenant. Thread-safe.
class Matching {
 public:
  template <typename Reply>
  using Or = absl::StatusOr<Reply>;

  // Sends or receives one message of a stream. Returns false when the stream is over.
  template <typename Message>
  using Stream = std::function<bool(Message&)>;

  Matching(session::SessionManager& sessions, admission::SolverExecutor& solver)
      : sessions_(sessions), solver_(solver) {}

  Or<v1::Session> Handle(const admission::Call& call, const v1::CreateSessionRequest& request);
  Or<v1::Session> Handle(const admission::Call& call, const v1::GetSessionRequest& request);
  Or<v1::ListSessionsResponse> Handle(const admission::Call& call,
                                      const v1::ListSessionsRequest& request);
  Or<v1::Session> Handle(const admission::Call& call, const v1::UpdateSessionRequest& request);
  Or<google::protobuf::Empty> Handle(const admission::Call& call,
                                     const v1::DeleteSessionRequest& request);
  Or<v1::SessionHistory> Handle(const admission::Call& call,
                                const v1::GetSessionHistoryRequest& request);
  Or<v1::AddMembersResponse> Handle(const admission::Call& call,
                                    const v1::AddMembersRequest& request);
  Or<v1::RemoveMembersResponse> Handle(const admission::Call& call,
                                       const v1::RemoveMembersRequest& request);
  Or<v1::ListMembersResponse> Handle(const admission::Call& call,
                                     const v1::ListMembersRequest& request);
  Or<v1::AddStandingConstraintsResponse> Handle(const admission::Call& call,
                                                const v1::AddStandingConstraintsRequest& request);
  Or<v1::RemoveStandingConstraintsResponse> Handle(
      const admission::Call& call, const v1::RemoveStandingConstraintsRequest& request);
  Or<v1::ListStandingConstraintsResponse> Handle(const admission::Call& call,
                                                 const v1::ListStandingConstraintsRequest& request);
  Or<v1::Round> Handle(const admission::Call& call, const v1::ProposeRoundRequest& request);
  Or<v1::Round> Handle(const admission::Call& call, const v1::GetRoundRequest& request);
  Or<v1::ListRoundsResponse> Handle(const admission::Call& call,
                                    const v1::ListRoundsRequest& request);
  Or<v1::Round> Handle(const admission::Call& call, const v1::CancelRoundRequest& request);
  Or<v1::SubmitFeedbackResponse> Handle(const admission::Call& call,
                                        const v1::SubmitFeedbackRequest& request);
  Or<v1::Grouping> Handle(const admission::Call& call, const v1::GetGroupingRequest& request);
  Or<v1::PredictHappinessResponse> Handle(const admission::Call& call,
                                          const v1::PredictHappinessRequest& request);

  // Goes on until `stop` fires.
  absl::Status Watch(const StopSignal& stop, const v1::WatchSessionRequest& request,
                     const Stream<const v1::Session>& send);

  absl::Status Export(const v1::ExportSessionRequest& request,
                      const Stream<const v1::ExportSessionResponse>& send);

  // `message` is the first of the stream.
  Or<v1::ImportSessionResponse> Import(v1::ImportSessionRequest message,
                                       const Stream<v1::ImportSessionRequest>& receive);

 private:
  session::SessionManager& sessions_;
  admission::SolverExecutor& solver_;
};

}  // namespace partita::rpc
