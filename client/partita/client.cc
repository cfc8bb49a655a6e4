#include "partita/client.h"

#include <google/protobuf/wrappers.pb.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/impl/client_unary_call.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <fstream>
#include <sstream>
#include <thread>

#include "absl/strings/cord.h"
#include "absl/strings/str_format.h"
#include "base/error_details.pb.h"
#include "base/status_macros.h"
#include "partita/v1/admin_service.grpc.pb.h"
#include "partita/v1/matching_service.grpc.pb.h"
#include "partita/v1/solver_service.grpc.pb.h"

namespace partita {
namespace {

using Clock = std::chrono::system_clock;

constexpr char kReasonPayload[] = "partita/reason";
constexpr std::chrono::milliseconds kFirstPause{50};
constexpr std::chrono::milliseconds kLongestPause{2000};

uint64_t RandomBits() {
  uint64_t bits = 0;
  if (getentropy(&bits, sizeof(bits)) != 0) std::abort();  // Equal request ids would lose writes.
  return bits;
}

// Ids that start with the time go to the end of the server's index, which is much cheaper to write.
template <typename Request>
void GiveId(Request& request) {
  if constexpr (requires { request.request_id(); }) {
    if (request.request_id().empty())
      request.set_request_id(
          absl::StrFormat("%016x%016x", Clock::now().time_since_epoch().count(), RandomBits()));
  }
}

absl::Status FromGrpc(const grpc::Status& status) {
  absl::Status result(static_cast<absl::StatusCode>(status.error_code()), status.error_message());
  wire::Status details;
  wire::ErrorInfo info;
  if (details.ParseFromString(status.error_details()) && details.details_size() > 0 &&
      info.ParseFromString(details.details(0).value())) {
    result.SetPayload(kReasonPayload, absl::Cord(info.reason()));
  }
  return result;
}

bool MayPass(const absl::Status& status) {
  if (absl::IsUnavailable(status) || absl::IsAborted(status)) return true;
  const std::string reason = Client::ReasonOf(status);
  return reason == "RATE_LIMIT" || reason == "CONCURRENCY_LIMIT";
}

// Waits before attempt number `attempt`, longer each time and with jitter, unless out of time.
// Reconnecting makes progress only while some thread waits on the channel, so a sleep will not do.
bool Pause(grpc::Channel& link, int attempt, Clock::time_point deadline) {
  const auto longest = std::min<std::chrono::milliseconds>(
      kLongestPause, kFirstPause * (1 << std::min(attempt - 2, 10)));
  const auto pause = longest / 2 + longest * static_cast<int>(RandomBits() % 51) / 100;
  const Clock::time_point until = Clock::now() + pause;
  if (until >= deadline) return false;
  const bool was_connected = link.GetState(/*try_to_connect=*/true) == GRPC_CHANNEL_READY;
  if (!link.WaitForConnected(until) || was_connected) std::this_thread::sleep_until(until);
  return true;
}

absl::StatusOr<std::string> ReadPem(const std::string& path, const std::string& kind) {
  if (path.empty()) return "";
  std::ostringstream text;
  text << std::ifstream(path).rdbuf();
  if (text.str().find(kind + "-----") != std::string::npos) return text.str();
  return absl::InvalidArgumentError("cannot read a PEM " + kind + " from " + path);
}

absl::StatusOr<std::shared_ptr<grpc::ChannelCredentials>> CredentialsFor(
    const ClientOptions& options) {
  if (!options.tls &&
      (options.ca_file + options.cert_file + options.key_file + options.tls_server_name).empty()) {
    return grpc::InsecureChannelCredentials();
  }
  if (options.cert_file.empty() != options.key_file.empty())
    return absl::InvalidArgumentError("mutual TLS needs both a certificate and its key");
  grpc::SslCredentialsOptions tls;
  ASSIGN_OR_RETURN(tls.pem_root_certs, ReadPem(options.ca_file, "CERTIFICATE"));
  ASSIGN_OR_RETURN(tls.pem_cert_chain, ReadPem(options.cert_file, "CERTIFICATE"));
  ASSIGN_OR_RETURN(tls.pem_private_key, ReadPem(options.key_file, "PRIVATE KEY"));
  return grpc::SslCredentials(tls);
}

}  // namespace

class Client::Channel {
 public:
  Channel(ClientOptions given, const std::shared_ptr<grpc::Channel>& channel)
      : options(std::move(given)),
        link(channel),
        matching(channel),
        solver(channel),
        admin(channel) {}

  void Authorize(grpc::ClientContext& context) const {
    if (!options.key.empty()) context.AddMetadata("authorization", "Bearer " + options.key);
  }

  template <typename Stub, typename Request, typename Reply>
  Or<Reply> Call(Stub& stub,
                 grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&, Reply*),
                 Request& request) const {
    GiveId(request);
    Clock::time_point deadline = Clock::now() + options.timeout;
    if constexpr (requires { request.time_limit(); }) {
      deadline +=
          std::chrono::seconds(std::clamp<int64_t>(request.time_limit().seconds(), 0, 1'000'000));
    }
    Reply reply;
    RETURN_IF_ERROR(Retry(deadline, [&](grpc::ClientContext& context) {
      return (stub.*method)(&context, request, &reply);
    }));
    return reply;
  }

  template <typename Stub, typename Request, typename Reply>
  Or<Reply> List(Stub& stub,
                 grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&, Reply*),
                 Request& request, Pages pages) const {
    Reply all;
    do {
      ASSIGN_OR_RETURN(const Reply page, Call(stub, method, request));
      all.MergeFrom(page);
      all.set_next_page_token(page.next_page_token());
      request.set_page_token(page.next_page_token());
    } while (pages == Pages::kAll && !all.next_page_token().empty());
    return all;
  }

  absl::Status Retry(Clock::time_point deadline,
                     const std::function<grpc::Status(grpc::ClientContext&)>& call) const {
    for (int attempt = 1;; ++attempt) {
      grpc::ClientContext context;
      Authorize(context);
      context.set_deadline(deadline);
      absl::Status status = FromGrpc(call(context));
      if (status.ok()) reached = true;
      if (!WorthRetrying(status, attempt) || !Pause(*link, attempt + 1, deadline)) return status;
    }
  }

  bool WorthRetrying(const absl::Status& status, int attempt) const {
    return MayPass(status) && (reached || attempt < options.attempts_until_reached);
  }

  ClientOptions options;
  std::shared_ptr<grpc::Channel> link;
  mutable std::atomic<bool> reached = false;
  mutable v1::MatchingService::Stub matching;
  mutable v1::SolverService::Stub solver;
  mutable v1::AdminService::Stub admin;
};

absl::StatusOr<Client> Client::Connect(const ClientOptions& options) {
  if (!std::all_of(options.key.begin(), options.key.end(),
                   [](char c) { return c >= ' ' && c <= '~'; })) {
    return absl::InvalidArgumentError(
        "the key holds a line break or another character that a key cannot have");
  }
  ASSIGN_OR_RETURN(const auto credentials, CredentialsFor(options));
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  arguments.SetLoadBalancingPolicyName("round_robin");
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 1000);
  const auto keepalive =
      static_cast<int>(std::clamp<int64_t>(options.keepalive.count(), 1000, 1'000'000'000));
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, keepalive);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, keepalive);
  // gRPC would otherwise stop after two pings without data, and a quiet watch would hang for ever.
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  if (!options.tls_server_name.empty()) arguments.SetSslTargetNameOverride(options.tls_server_name);
  return Client(std::make_shared<const Channel>(
      options, grpc::CreateCustomChannel(options.server, credentials, arguments)));
}

std::string Client::ReasonOf(const absl::Status& status) {
  return std::string(status.GetPayload(kReasonPayload).value_or(absl::Cord()));
}

// The standard health messages are each one field, numbered 1, as Protobuf's wrappers are. Using
// those keeps this library from clashing with a program's own copy of health.proto.
absl::Status Client::CheckHealth() const {
  constexpr int kServing = 1;
  google::protobuf::Int32Value reply;
  RETURN_IF_ERROR(
      channel_->Retry(Clock::now() + channel_->options.timeout, [&](grpc::ClientContext& context) {
        return grpc::internal::BlockingUnaryCall(
            channel_->link.get(),
            {"/grpc.health.v1.Health/Check", grpc::internal::RpcMethod::NORMAL_RPC}, &context,
            google::protobuf::StringValue(), &reply);
      }));
  if (reply.value() == kServing) return absl::OkStatus();
  absl::Status unready = absl::UnavailableError(
      "the server is running but not ready: it is stopping, or cannot write to its database");
  unready.SetPayload(kReasonPayload, absl::Cord("NOT_READY"));
  return unready;
}

// NOLINTBEGIN(bugprone-macro-parentheses)
#define PARTITA_CALL(stub, Method, Reply)                                             \
  absl::StatusOr<Reply> Client::Method(v1::Method##Request request) const {           \
    return channel_->Call(channel_->stub, &decltype(Channel::stub)::Method, request); \
  }
#define PARTITA_LIST(stub, Method)                                                              \
  absl::StatusOr<v1::Method##Response> Client::Method(v1::Method##Request request, Pages pages) \
      const {                                                                                   \
    return channel_->List(channel_->stub, &decltype(Channel::stub)::Method, request, pages);    \
  }
// NOLINTEND(bugprone-macro-parentheses)
PARTITA_CALL(matching, CreateSession, v1::Session)
PARTITA_CALL(matching, GetSession, v1::Session)
PARTITA_CALL(matching, UpdateSession, v1::Session)
PARTITA_CALL(matching, DeleteSession, google::protobuf::Empty)
PARTITA_CALL(matching, GetSessionHistory, v1::SessionHistory)
PARTITA_CALL(matching, AddMembers, v1::AddMembersResponse)
PARTITA_CALL(matching, UpdateMembers, v1::UpdateMembersResponse)
PARTITA_CALL(matching, GetMember, v1::GetMemberResponse)
PARTITA_CALL(matching, RemoveMembers, v1::RemoveMembersResponse)
PARTITA_CALL(matching, AddStandingConstraints, v1::AddStandingConstraintsResponse)
PARTITA_CALL(matching, RemoveStandingConstraints, v1::RemoveStandingConstraintsResponse)
PARTITA_CALL(matching, ProposeRound, v1::Round)
PARTITA_CALL(matching, GetRound, v1::Round)
PARTITA_CALL(matching, CancelRound, v1::Round)
PARTITA_CALL(matching, SubmitFeedback, v1::SubmitFeedbackResponse)
PARTITA_CALL(matching, GetGrouping, v1::Grouping)
PARTITA_CALL(matching, PredictHappiness, v1::PredictHappinessResponse)
PARTITA_CALL(solver, Solve, v1::Grouping)
PARTITA_CALL(admin, CreateKey, v1::Key)
PARTITA_CALL(admin, RevokeKey, v1::Key)
PARTITA_LIST(matching, ListSessions)
PARTITA_LIST(matching, ListMembers)
PARTITA_LIST(matching, ListStandingConstraints)
PARTITA_LIST(matching, ListRounds)
PARTITA_LIST(matching, ListFeedback)
PARTITA_LIST(admin, ListKeys)

absl::Status Client::WatchSession(const v1::WatchSessionRequest& request,
                                  const std::function<bool(const v1::Session&)>& on_change) const {
  for (int attempt = 1;; ++attempt) {
    grpc::ClientContext context;
    channel_->Authorize(context);
    const auto reader = channel_->matching.WatchSession(&context, request);
    bool wanted = true;
    for (v1::Session session; wanted && reader->Read(&session); attempt = 1) {
      channel_->reached = true;
      wanted = on_change(session);
    }
    if (!wanted) context.TryCancel();
    absl::Status status = FromGrpc(reader->Finish());
    if (!wanted) return absl::OkStatus();
    if (!channel_->WorthRetrying(status, attempt)) return status;
    Pause(*channel_->link, attempt + 2, Clock::time_point::max());
  }
}

absl::Status Client::ExportSession(
    const v1::ExportSessionRequest& request,
    const std::function<absl::Status(const v1::ArchivePart&)>& on_part) const {
  grpc::ClientContext context;
  channel_->Authorize(context);
  const auto reader = channel_->matching.ExportSession(&context, request);
  absl::Status status;
  for (v1::ExportSessionResponse response; status.ok() && reader->Read(&response);)
    status = on_part(response.part());
  if (!status.ok()) context.TryCancel();
  status.Update(FromGrpc(reader->Finish()));
  return status;
}

absl::StatusOr<v1::ImportSessionResponse> Client::ImportSession(
    v1::ImportSessionRequest request,
    const std::function<Or<bool>(v1::ArchivePart&)>& next_part) const {
  GiveId(request);
  grpc::ClientContext context;
  channel_->Authorize(context);
  v1::ImportSessionResponse reply;
  const auto writer = channel_->matching.ImportSession(&context, &reply);
  Or<bool> more = next_part(*request.mutable_part());
  for (; more.value_or(false) && writer->Write(request); more = next_part(*request.mutable_part()))
    request.Clear();
  more.ok() ? void(writer->WritesDone()) : context.TryCancel();
  const absl::Status finished = FromGrpc(writer->Finish());
  RETURN_IF_ERROR(more.status());
  RETURN_IF_ERROR(finished);
  return reply;
}

}  // namespace partita
