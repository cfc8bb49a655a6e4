#include "server/listener.h"

#include <grpc/support/log.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/generic/async_generic_service.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/security/tls_certificate_provider.h>
#include <grpcpp/security/tls_credentials_options.h>

#include <atomic>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"

namespace partita::server {
namespace {

constexpr int kCertificateCheckSeconds = 1;
constexpr int kIdleThreads = 96;  // Kept rather than made anew for each call that blocks.
constexpr int kMostReflections = 16;
constexpr size_t kMessagesInMemory = 16;

std::shared_ptr<grpc::ServerCredentials> CredentialsFor(const ServerOptions& options) {
  if (options.tls_cert.empty()) return grpc::InsecureServerCredentials();
  grpc::experimental::TlsServerCredentialsOptions tls(
      std::make_shared<grpc::experimental::FileWatcherCertificateProvider>(
          options.tls_key, options.tls_cert, options.tls_client_ca, kCertificateCheckSeconds));
  tls.watch_identity_key_cert_pairs();
  if (!options.tls_client_ca.empty()) {
    tls.watch_root_certs();
    tls.set_cert_request_type(GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
  }
  return grpc::experimental::TlsServerCredentials(tls);
}

// Reflection needs no key, and each of its streams holds a thread. Those past a few are cancelled.
class ReflectionLimit final : public grpc::experimental::ServerInterceptorFactoryInterface {
 public:
  grpc::experimental::Interceptor* CreateServerInterceptor(
      grpc::experimental::ServerRpcInfo* call) override {
    return absl::StartsWith(call->method(), "/grpc.reflection.") ? new Stream(*call, open_)
                                                                 : nullptr;
  }

 private:
  class Stream final : public grpc::experimental::Interceptor {
   public:
    Stream(grpc::experimental::ServerRpcInfo& call, std::shared_ptr<const int> open)
        : call_(call), open_(std::move(open)), excess_(open_.use_count() > kMostReflections + 1) {}

    void Intercept(grpc::experimental::InterceptorBatchMethods* batch) override {
      if (excess_.exchange(false)) call_.server_context()->TryCancel();
      batch->Proceed();
    }

   private:
    grpc::experimental::ServerRpcInfo& call_;
    std::shared_ptr<const int> open_;
    std::atomic<bool> excess_;
  };

  std::shared_ptr<const int> open_ = std::make_shared<int>();  // Its owners count the streams.
};

// The admission controller turns calls away well before the thread limit, which is only a backstop:
// gRPC's own refusals cannot tell one tenant from another.
void SetLimits(const ServerOptions& options, grpc::ServerBuilder& builder) {
  const int message_bytes = options.max_message_mib << 20;
  grpc::ResourceQuota quota;
  quota.SetMaxThreads(3 * options.max_calls + 2 * kIdleThreads);
  quota.Resize(std::max<size_t>(kMessagesInMemory * message_bytes, 1 << 30));
  builder.SetResourceQuota(quota);
  builder.SetMaxReceiveMessageSize(message_bytes);
  builder.SetSyncServerOption(grpc::ServerBuilder::MAX_POLLERS, kIdleThreads);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 60'000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 5'000);
}

absl::Status CannotListen(const std::string& address) {
  return absl::FailedPreconditionError(absl::StrCat(
      "cannot listen on ", address, ": the port is in use, or the address is not this machine's"));
}

}  // namespace

struct Listener::Servers {
  grpc::CallbackGenericService nothing;  // A server needs some service.
  std::vector<std::unique_ptr<grpc::Server>> all;
};

Listener::Listener() : servers_(std::make_unique<Servers>()) {}
Listener::~Listener() = default;

absl::Status Listener::Start(const ServerOptions& options,
                             const std::vector<std::unique_ptr<grpc::Service>>& services) {
  gpr_set_log_function([](gpr_log_func_args* entry) {
    telemetry::Log(telemetry::LogLevel::kWarning, absl::StrCat("gRPC: ", entry->message));
  });
  grpc::EnableDefaultHealthCheckService(true);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  const auto start = [&](grpc::ServerBuilder& builder) {
    builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
    std::vector<std::unique_ptr<grpc::experimental::ServerInterceptorFactoryInterface>> limits;
    limits.push_back(std::make_unique<ReflectionLimit>());
    builder.experimental().SetInterceptorCreators(std::move(limits));
    std::unique_ptr<grpc::Server> server = builder.BuildAndStart();
    if (server == nullptr) return false;
    server->GetHealthCheckService()->SetServingStatus("liveness", true);
    servers_->all.push_back(std::move(server));
    return true;
  };
  int port = 0;
  grpc::ServerBuilder main;
  main.AddListeningPort(options.listen, CredentialsFor(options), &port);
  SetLimits(options, main);
  for (const auto& service : services) main.RegisterService(service.get());
  if (!start(main)) return CannotListen(options.listen);
  address_ = options.listen.ends_with(":0")
                 ? absl::StrCat(options.listen.substr(0, options.listen.size() - 1), port)
                 : options.listen;
  if (!options.health_listen.empty()) {
    grpc::ServerBuilder health;
    health.AddListeningPort(options.health_listen, grpc::InsecureServerCredentials());
    health.RegisterCallbackGenericService(&servers_->nothing);
    if (!start(health)) return CannotListen(options.health_listen);
  }
  SetReady(true);
  return absl::OkStatus();
}

void Listener::SetReady(bool ready) {
  for (const auto& server : servers_->all) {
    for (const char* name : {"", "partita.v1.MatchingService", "partita.v1.SolverService",
                             "partita.v1.AdminService"}) {
      server->GetHealthCheckService()->SetServingStatus(name, ready);
    }
  }
}

// The health port has only watches to wait for.
void Listener::Stop(absl::Duration grace) {
  for (const auto& server : servers_->all) {
    server->Shutdown(absl::ToChronoTime(
        absl::Now() + (server == servers_->all.front() ? grace : absl::ZeroDuration())));
  }
}

}  // namespace partita::server
