// The C++ client of Partita.
//
//   auto client = partita::Client::Connect({.server = "127.0.0.1:50051"});
//   absl::StatusOr<partita::v1::Round> round = client->ProposeRound(request);
//
// Each method is the RPC of the same name; the .proto files say what they do. Every call gets a
// deadline, every write without a request_id gets one, and failures that may pass are retried until
// the deadline. A write that ends in Unavailable or DeadlineExceeded may still have been stored: to
// try again later, set the request_id yourself and reuse it.
#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "partita/v1/admin_service.pb.h"
#include "partita/v1/matching_service.pb.h"
#include "partita/v1/solver_service.pb.h"

namespace partita {

struct ClientOptions {
  // HOST:PORT. Calls are spread over all the addresses that the host has.
  std::string server = "127.0.0.1:50051";
  std::string key;  // Sent as a bearer token, if not empty.

  bool tls = false;       // Implied by any of the four below.
  std::string ca_file;    // PEM. Empty means the system's roots.
  std::string cert_file;  // With key_file, for mutual TLS.
  std::string key_file;
  std::string tls_server_name;  // The name to expect in the certificate, if not the host's.

  // For a call with all its retries, on top of any time_limit in the request. Streams have none.
  std::chrono::milliseconds timeout{60'000};
  // Until some call has succeeded, each gives up after this many, which take about a second. So a
  // wrong address shows at once.
  int attempts_until_reached = 6;

  // While a call is open, a quiet server is pinged this often, and is taken for dead if it does not
  // answer as quickly. It is at least a second.
  std::chrono::milliseconds keepalive{30'000};
};

// Thread-safe, and cheap to copy: copies share their connections.
class Client {
 public:
  template <typename Reply>
  using Or = absl::StatusOr<Reply>;

  // Does not wait for the server. InvalidArgument if a file cannot be read or the key is malformed.
  static Or<Client> Connect(const ClientOptions& options);

  // The stable cause of an error from the server, such as "NOT_CONVERGED"; empty if it gave none.
  static std::string ReasonOf(const absl::Status& status);

  // OK if the server is ready.
  absl::Status CheckHealth() const;

  Or<v1::Session> CreateSession(v1::CreateSessionRequest request) const;
  Or<v1::Session> GetSession(v1::GetSessionRequest request) const;
  Or<v1::Session> UpdateSession(v1::UpdateSessionRequest request) const;
  Or<google::protobuf::Empty> DeleteSession(v1::DeleteSessionRequest request) const;
  Or<v1::SessionHistory> GetSessionHistory(v1::GetSessionHistoryRequest request) const;
  Or<v1::AddMembersResponse> AddMembers(v1::AddMembersRequest request) const;
  Or<v1::UpdateMembersResponse> UpdateMembers(v1::UpdateMembersRequest request) const;
  Or<v1::GetMemberResponse> GetMember(v1::GetMemberRequest request) const;
  Or<v1::RemoveMembersResponse> RemoveMembers(v1::RemoveMembersRequest request) const;
  Or<v1::AddStandingConstraintsResponse> AddStandingConstraints(
      v1::AddStandingConstraintsRequest request) const;
  Or<v1::RemoveStandingConstraintsResponse> RemoveStandingConstraints(
      v1::RemoveStandingConstraintsRequest request) const;
  Or<v1::Round> ProposeRound(v1::ProposeRoundRequest request) const;
  Or<v1::Round> GetRound(v1::GetRoundRequest request) const;
  Or<v1::Round> CancelRound(v1::CancelRoundRequest request) const;
  Or<v1::SubmitFeedbackResponse> SubmitFeedback(v1::SubmitFeedbackRequest request) const;
  Or<v1::Grouping> GetGrouping(v1::GetGroupingRequest request) const;
  Or<v1::PredictHappinessResponse> PredictHappiness(v1::PredictHappinessRequest request) const;
  Or<v1::Grouping> Solve(v1::SolveRequest request) const;
  Or<v1::Key> CreateKey(v1::CreateKeyRequest request) const;
  Or<v1::Key> RevokeKey(v1::RevokeKeyRequest request) const;

  // With kAll, these follow the page tokens and return everything as one page.
  enum class Pages { kAll, kOne };
  Or<v1::ListSessionsResponse> ListSessions(v1::ListSessionsRequest request,
                                            Pages pages = Pages::kAll) const;
  Or<v1::ListMembersResponse> ListMembers(v1::ListMembersRequest request,
                                          Pages pages = Pages::kAll) const;
  Or<v1::ListStandingConstraintsResponse> ListStandingConstraints(
      v1::ListStandingConstraintsRequest request, Pages pages = Pages::kAll) const;
  Or<v1::ListRoundsResponse> ListRounds(v1::ListRoundsRequest request,
                                        Pages pages = Pages::kAll) const;
  Or<v1::ListFeedbackResponse> ListFeedback(v1::ListFeedbackRequest request,
                                            Pages pages = Pages::kAll) const;
  Or<v1::ListKeysResponse> ListKeys(v1::ListKeysRequest request, Pages pages = Pages::kAll) const;

  // Goes on, across restarts of the server, until `on_change` returns false.
  absl::Status WatchSession(const v1::WatchSessionRequest& request,
                            const std::function<bool(const v1::Session&)>& on_change) const;

  // These two are not retried, since their callbacks cannot be wound back. An error from a callback
  // ends the call. `next_part` returns false at the end.
  absl::Status ExportSession(
      const v1::ExportSessionRequest& request,
      const std::function<absl::Status(const v1::ArchivePart&)>& on_part) const;
  Or<v1::ImportSessionResponse> ImportSession(
      v1::ImportSessionRequest request,
      const std::function<Or<bool>(v1::ArchivePart&)>& next_part) const;

 private:
  class Channel;
  explicit Client(std::shared_ptr<const Channel> channel) : channel_(std::move(channel)) {}

  std::shared_ptr<const Channel> channel_;
};

}  // namespace partita
