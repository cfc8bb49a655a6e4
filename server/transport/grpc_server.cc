#include "server/transport/grpc_server.h"

#include <grpc/grpc_security.h>
#include <grpc/support/log.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <algorithm>
#include <limits>
#include <shared_mutex>
#include <thread>

#include "absl/time/clock.h"
#include "server/transport/async_call.h"

namespace partita::transport {
namespace {

// Pollers only move bytes and start short work, so a few are enough for many cores.
constexpr unsigned kCoresPerPoller = 4;
constexpr unsigned kMostPollers = 8;
// Each poller keeps this many requests for calls ready, so that a burst does not queue inside gRPC.
constexpr int kCallsRequestedAhead = 64;
// What gRPC may buffer of the requests that are still arriving, in all.
constexpr size_t kLargestMessagesBuffered = 4;
constexpr size_t kLeastBytesBuffered = size_t{512} << 20;
// A quiet client is pinged this often, so that the watches of a dead one end.
constexpr int kPingMilliseconds = 60'000;
// Clients may ping this often without being sent away.
constexpr int kShortestClientPingMilliseconds = 500;

// TLS that asks for the current certificates at each handshake. gRPC's own file watcher would hand
// it whatever the files hold at that moment, and an empty file aborts the process.
class ReloadingCredentials final : public grpc::ServerCredentials {
 public:
  explicit ReloadingCredentials(const Certificates& certificates) : certificates_(certificates) {}

  void SetAuthMetadataProcessor(
      const std::shared_ptr<grpc::AuthMetadataProcessor>& /*processor*/) override {}

 private:
  static grpc_ssl_certificate_config_reload_status Fetch(
      void* data, grpc_ssl_server_certificate_config** config) {
    auto& self = *static_cast<ReloadingCredentials*>(data);
    const std::shared_ptr<const Pem> pem = self.certificates_.current();
    const std::lock_guard lock(self.mutex_);
    if (std::exchange(self.in_use_, pem) == pem)
      return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_UNCHANGED;
    const grpc_ssl_pem_key_cert_pair pair{pem->key.c_str(), pem->chain.c_str()};
    // gRPC insists on some authority, even if it will not ask clients for certificates.
    const std::string& authority = pem->client_ca.empty() ? pem->chain : pem->client_ca;
    *config = grpc_ssl_server_certificate_config_create(authority.c_str(), &pair, 1);
    return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_NEW;
  }

  int AddPortToServer(const std::string& address, grpc_server* server) override {
    const grpc_ssl_client_certificate_request_type clients =
        certificates_.current()->client_ca.empty()
            ? GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE
            : GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY;
    grpc_server_credentials* credentials = grpc_ssl_server_credentials_create_with_options(
        grpc_ssl_server_credentials_create_options_using_config_fetcher(clients, Fetch, this));
    const int port = grpc_server_add_http2_port(server, address.c_str(), credentials);
    grpc_server_credentials_release(credentials);
    return port;
  }

  const Certificates& certificates_;
  std::mutex mutex_;
  std::shared_ptr<const Pem> in_use_ ABSL_GUARDED_BY(mutex_);
};

void Configure(const GrpcOptions& options, grpc::ServerBuilder& builder) {
  grpc::ResourceQuota quota;
  quota.Resize(std::max(kLargestMessagesBuffered * options.largest_message, kLeastBytesBuffered));
  builder.SetResourceQuota(quota);
  builder.SetMaxReceiveMessageSize(options.largest_message);
  builder.AddChannelArgument(GRPC_ARG_ENABLE_PER_MESSAGE_DECOMPRESSION, 0);  // See inflate.h.
  builder.AddChannelArgument(GRPC_ARG_ENABLE_CHANNELZ, 0);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, kPingMilliseconds);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS,
                             kShortestClientPingMilliseconds);
  if (options.connection_age > absl::ZeroDuration()) {
    builder.AddChannelArgument(
        GRPC_ARG_MAX_CONNECTION_AGE_MS,
        static_cast<int>(std::clamp<int64_t>(absl::ToInt64Milliseconds(options.connection_age), 1,
                                             std::numeric_limits<int>::max())));
  }
}

}  // namespace

class GrpcServer::Implementation {
 public:
  Implementation(const GrpcOptions& options, std::function<void(CallPtr)> on_call)
      : largest_message_(options.largest_message), on_call_(std::move(on_call)) {
    credentials_ = options.certificates != nullptr
                       ? std::make_shared<ReloadingCredentials>(*options.certificates)
                       : grpc::InsecureServerCredentials();
    grpc::ServerBuilder builder;
    Configure(options, builder);
    builder.RegisterAsyncGenericService(&service_);
    acceptor_ = builder.experimental().AddExternalConnectionAcceptor(
        grpc::ServerBuilder::experimental_type::ExternalConnectionType::FROM_FD, credentials_);
    const unsigned pollers =
        std::clamp(std::thread::hardware_concurrency() / kCoresPerPoller, 1U, kMostPollers);
    while (queues_.size() < pollers) queues_.push_back(builder.AddCompletionQueue());
    server_ = builder.BuildAndStart();
    for (const auto& queue : queues_) {
      for (int i = 0; i < kCallsRequestedAhead; ++i) RequestCall(*queue);
      pollers_.emplace_back([&queue] { Poll(*queue); });
    }
  }

  ~Implementation() {
    {
      const std::unique_lock lock(stop_mutex_);
      stopping_ = true;
    }
    server_->Shutdown(std::chrono::system_clock::now());
    // A call that is finished after its queue has shut down would abort the process.
    while (calls_.use_count() > 1) absl::SleepFor(absl::Milliseconds(1));
    for (const auto& queue : queues_) queue->Shutdown();
    for (std::thread& poller : pollers_) poller.join();
  }

  void Adopt(int descriptor) {
    grpc::experimental::ExternalConnectionAcceptor::NewConnectionParameters connection;
    connection.fd = descriptor;
    acceptor_->HandleNewConnection(&connection);
  }

  void Disconnect() { grpc_server_cancel_all_calls(server_->c_server()); }

 private:
  static void Poll(grpc::CompletionQueue& queue) {
    void* tag = nullptr;
    for (bool ok = false; queue.Next(&tag, &ok);) static_cast<Operation*>(tag)->Complete(ok);
  }

  void RequestCall(grpc::ServerCompletionQueue& queue) {
    const std::shared_lock lock(stop_mutex_);
    if (stopping_) return;
    AsyncCall::Request(service_, queue, largest_message_, calls_, [this, &queue](CallPtr call) {
      RequestCall(queue);
      if (call != nullptr) on_call_(std::move(call));
    });
  }

  const size_t largest_message_;
  const std::function<void(CallPtr)> on_call_;
  const std::shared_ptr<const void> calls_ = std::make_shared<int>();  // Each call holds a copy.
  std::shared_mutex stop_mutex_;
  bool stopping_ ABSL_GUARDED_BY(stop_mutex_) = false;
  std::shared_ptr<grpc::ServerCredentials> credentials_;
  grpc::AsyncGenericService service_;
  std::vector<std::unique_ptr<grpc::ServerCompletionQueue>> queues_;
  std::unique_ptr<grpc::experimental::ExternalConnectionAcceptor> acceptor_;
  std::unique_ptr<grpc::Server> server_;
  std::vector<std::thread> pollers_;
};

GrpcServer::GrpcServer(const GrpcOptions& options, std::function<void(CallPtr)> on_call)
    : implementation_(std::make_unique<Implementation>(options, std::move(on_call))) {}

GrpcServer::~GrpcServer() = default;

void GrpcServer::Adopt(int descriptor) { implementation_->Adopt(descriptor); }

void GrpcServer::Disconnect() { implementation_->Disconnect(); }

void RedirectGrpcLog(void (*log)(const char* message)) {
  static void (*sink)(const char*) = nullptr;
  sink = log;
  gpr_set_log_function([](gpr_log_func_args* entry) { sink(entry->message); });
}

}  // namespace partita::transport
