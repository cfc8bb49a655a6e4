#include "server/server.h"

#include <malloc.h>

#include <algorithm>

#include "absl/time/clock.h"
#include "base/status_macros.h"
#include "base/text.h"
#include "server/readiness.h"
#include "server/rpc/handlers/handlers.h"
#include "server/rpc/handlers/watch_hub.h"
#include "server/rpc/standard/health.h"
#include "server/rpc/standard/reflection.h"
#include "server/transport/grpc_server.h"
#include "server/transport/listener.h"

namespace partita::server {
namespace {

constexpr double kTidySeconds = 0.5;
constexpr double kCertificateCheckSeconds = 1;

// Surveys of the sessions take at most a twentieth of a core.
constexpr double kSurveySeconds = 1;
constexpr double kRestPerSecondOfSurvey = 20;
// Tasks beyond one for each call that may be under way, for checking keys and opening watches.
constexpr int kSpareTasks = 128;
// The health port serves nothing larger.
constexpr int kLargestHealthMessage = 1 << 16;
// A connection that was accepted just before a stop is given this long to finish its handshake.
constexpr absl::Duration kHandshakeTime = absl::Milliseconds(20);

size_t Mebibytes(int count) { return static_cast<size_t>(count) << 20; }

// A gRPC server with the sockets that feed it.
struct Port {
  void Start(const transport::GrpcOptions& options,
             std::function<void(transport::CallPtr)> on_call) {
    grpc.emplace(options, std::move(on_call));
    listener->Start([this](int connection) { grpc->Adopt(connection); });
  }

  std::optional<transport::GrpcServer> grpc;
  std::unique_ptr<transport::Listener> listener;
};

class Server {
 public:
  Server(const ServerOptions& options, transport::Certificates* certificates, store::Store& store,
         telemetry::Metrics& metrics)
      : options_(options),
        certificates_(certificates),
        metrics_(metrics),
        sessions_(store, {.most_sessions = options.max_sessions,
                          .most_ratings = static_cast<size_t>(options.max_session_ratings),
                          .most_in_memory = static_cast<size_t>(options.max_sessions_in_memory),
                          .most_bytes_in_memory = Mebibytes(options.max_session_memory_mib),
                          .idle_time = options.session_idle,
                          .round_retention = options.round_retention,
                          .request_id_retention = options.request_id_retention,
                          .on_fit = [&metrics](double seconds) { metrics.CountFit(seconds); }}),
        keys_(store, options.admin_key),
        quotas_({options.max_calls, options.max_tenant_calls, options.max_watches,
                 options.max_tenant_watches, options.max_calls_per_second,
                 options.solver_seconds_per_minute}),
        request_memory_(Mebibytes(options.max_request_memory_mib)),
        solver_({options.solver_threads, options.max_time_limit}, quotas_, metrics),
        watches_(sessions_, keys_),
        readiness_(store,
                   [this](bool ready, bool store_works) {
                     health_.SetReady(ready);
                     metrics_.SetStoreUp(store_works);
                   }),
        pipeline_(keys_, quotas_, request_memory_, metrics, options.max_calls + kSpareTasks) {
    rpc::Registrar methods(pipeline_, {sessions_, solver_, keys_, watches_, metrics_});
    for (const auto add : {rpc::AddSessionHandlers, rpc::AddRosterHandlers, rpc::AddRoundHandlers,
                           rpc::AddArchiveHandlers, rpc::AddSolverHandlers, rpc::AddAdminHandlers})
      add(methods);
  }

  absl::Status Run(const std::function<void()>& wait_for_stop) {
    RETURN_IF_ERROR(OpenPorts());
    telemetry::Log(
        telemetry::LogLevel::kInfo,
        absl::StrCat("partita-server " PARTITA_VERSION " listening on ", main_.listener->address(),
                     " (authentication ", keys_.enabled() ? "on" : "off", ", TLS ",
                     certificates_ == nullptr ? "off" : "on", ")"));
    // Each has a thread, so that a stalled database delays none of the others.
    TaskPool housekeeping(3, TaskPool::Priority::kNormal);
    housekeeping.Repeat([this] { return Tidy(); });
    housekeeping.Repeat([this] { return Expire(); });
    housekeeping.Repeat([this] {
      if (certificates_ != nullptr) certificates_->Reload();
      return kCertificateCheckSeconds;
    });
    TaskPool surveys(1, TaskPool::Priority::kLow);
    surveys.Repeat([this] { return Survey(); });
    wait_for_stop();
    Drain();
    return absl::OkStatus();
  }

 private:
  absl::Status OpenPorts() {
    ASSIGN_OR_RETURN(main_.listener, transport::Listener::Open(options_.listen));
    if (!options_.health_listen.empty()) {
      ASSIGN_OR_RETURN(health_port_.listener, transport::Listener::Open(options_.health_listen));
      health_port_.Start({kLargestHealthMessage}, [this](const transport::CallPtr& call) {
        if (!ServeWithoutKey(call))
          call->Finish(absl::UnimplementedError("this port serves only the health check"));
      });
    }
    main_.Start({options_.max_message_mib << 20, options_.max_connection_age, certificates_},
                [this](transport::CallPtr call) {
                  if (!ServeWithoutKey(call)) pipeline_.Serve(std::move(call));
                });
    return absl::OkStatus();
  }

  bool ServeWithoutKey(const transport::CallPtr& call) {
    return health_.Serve(call) || rpc::ServeReflection(call);
  }

  // These three return the seconds until they should run again.
  double Tidy() {
    if (sessions_.EvictIdle() > 0) malloc_trim(0);
    sessions_.Scrub();
    quotas_.Prune();
    metrics_.SetSessionsInMemory(sessions_.in_memory());
    return kTidySeconds;
  }

  // A metric's labels never come from callers, so it is the log that names the session.
  double Survey() {
    const double start = StopSignal::Now();
    const std::vector<store::SessionKey> before =
        std::exchange(showing_harm_, sessions_.ShowingHarm());
    metrics_.SetSessionsShowingHarm(showing_harm_.size());
    if (!options_.metrics_listen.empty()) {
      if (const auto counts = sessions_.store().CountSessions(); counts.ok())
        metrics_.SetSessionsByState(counts->learning, counts->converged);
    }
    for (const store::SessionKey& key : showing_harm_) {
      if (std::count(before.begin(), before.end(), key) > 0) continue;
      telemetry::Log(telemetry::LogLevel::kWarning,
                     absl::StrCat("the holdout shows harm in session ", Quoted(key.name),
                                  " of tenant ", Quoted(key.tenant)));
    }
    return kSurveySeconds + kRestPerSecondOfSurvey * (StopSignal::Now() - start);
  }

  double Expire() {
    const absl::StatusOr<bool> more = sessions_.Expire(absl::Now());
    if (!more.ok())
      telemetry::Log(telemetry::LogLevel::kWarning,
                     absl::StrCat("cannot drop expired rows: ", more.status().message()));
    if (more.value_or(false)) return 0.02;
    return std::clamp(absl::ToDoubleSeconds(options_.request_id_retention) / 10, kTidySeconds,
                      60.0);
  }

  void Drain() {
    telemetry::Log(telemetry::LogLevel::kInfo, "draining");
    readiness_.Drain();
    absl::SleepFor(options_.drain_delay);
    main_.listener.reset();
    absl::SleepFor(kHandshakeTime);
    pipeline_.Drain(options_.shutdown_timeout);
    health_port_.listener.reset();
    for (Port* port : {&main_, &health_port_}) {
      if (port->grpc) port->grpc->Disconnect();
    }
    pipeline_.Stop();
    watches_.Stop();
    health_.Stop();
  }

  const ServerOptions& options_;
  transport::Certificates* certificates_;
  telemetry::Metrics& metrics_;
  session::SessionManager sessions_;
  auth::KeyManager keys_;
  admission::Quotas quotas_;
  admission::MemoryBudget request_memory_;
  admission::SolverExecutor solver_;
  rpc::WatchHub watches_;
  rpc::HealthService health_;
  Readiness readiness_;
  rpc::CallPipeline pipeline_;
  std::vector<store::SessionKey> showing_harm_;  // As of the last survey.
  Port main_;
  Port health_port_;
};

}  // namespace

absl::Status Serve(const ServerOptions& options, const std::function<void()>& wait_for_stop) {
  std::unique_ptr<transport::Certificates> certificates;
  if (const transport::Pem paths{options.tls_cert, options.tls_key, options.tls_client_ca};
      paths != transport::Pem()) {
    ASSIGN_OR_RETURN(certificates, transport::Certificates::Load(paths));
  }
  telemetry::Metrics metrics;
  const store::StoreOptions store_options{
      .timeout = options.db_timeout,
      .observer = [&](const char* kind, absl::StatusCode code,
                      double seconds) { metrics.CountStoreCall(kind, code, seconds); },
      .warn =
          [](const std::string& warning) {
            telemetry::Log(telemetry::LogLevel::kWarning, warning);
          }};
  ASSIGN_OR_RETURN(const std::unique_ptr<store::Store> store,
                   store::Store::Open(options.db, store_options));
  if (!options.metrics_listen.empty()) RETURN_IF_ERROR(metrics.Expose(options.metrics_listen));
  return Server(options, certificates.get(), *store, metrics).Run(wait_for_stop);
}

}  // namespace partita::server
