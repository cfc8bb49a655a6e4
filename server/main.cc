// partita-server: puts the parts together, and looks after them until told to stop.
#include <grpcpp/impl/service_type.h>
#include <malloc.h>

#include <algorithm>
#include <csignal>
#include <thread>

#include "absl/synchronization/notification.h"
#include "absl/time/clock.h"
#include "base/status_macros.h"
#include "server/listener.h"
#include "server/option_checks.h"
#include "server/rpc/services.h"

namespace partita::server {
namespace {

constexpr absl::Duration kTick = absl::Milliseconds(500);

class Server {
 public:
  Server(const ServerOptions& options, store::Store& store, telemetry::Metrics& metrics)
      : options_(options),
        store_(store),
        metrics_(metrics),
        sessions_(store,
                  {options.max_sessions, static_cast<size_t>(options.max_sessions_in_memory),
                   options.session_idle, options.round_retention, options.request_id_retention,
                   [&metrics](double seconds) { metrics.CountFit(seconds); }}),
        keys_(store, options.admin_key),
        quotas_({options.max_calls, options.max_tenant_calls, options.max_calls_per_second,
                 options.solver_seconds_per_minute}),
        solver_({options.solver_threads, options.max_time_limit}, quotas_, metrics),
        matching_(sessions_, solver_),
        admission_(keys_, quotas_, metrics),
        services_(rpc::MakeServices(admission_, matching_, solver_, keys_)) {}

  absl::Status RunUntil(const sigset_t& signals) {
    RETURN_IF_ERROR(listener_.Start(options_, services_));
    telemetry::Log(
        telemetry::LogLevel::kInfo,
        absl::StrCat("partita-server " PARTITA_VERSION " listening on ", listener_.address(),
                     " (authentication ", keys_.enabled() ? "on" : "off", ", TLS ",
                     options_.tls_cert.empty() ? "off" : "on", ")"));
    // Each has a thread, so that a stalled database delays none of the others.
    TaskPool housekeeping(3, TaskPool::Priority::kNormal);
    housekeeping.Repeat([this] { return absl::ToDoubleSeconds(FollowStore()); });
    housekeeping.Repeat([this] { return absl::ToDoubleSeconds(Tidy()); });
    housekeeping.Repeat([this] { return absl::ToDoubleSeconds(Expire()); });
    int signal = 0;
    sigwait(&signals, &signal);
    Drain();
    return absl::OkStatus();
  }

 private:
  absl::Duration FollowStore() {
    const absl::Status ping = store_.Ping();
    metrics_.SetStoreUp(ping.ok());
    const std::lock_guard lock(readiness_mutex_);
    if (std::exchange(store_up_, ping.ok()) == ping.ok() || draining_) return kTick;
    listener_.SetReady(ping.ok());
    telemetry::Log(ping.ok() ? telemetry::LogLevel::kInfo : telemetry::LogLevel::kError,
                   ping.ok() ? "the database is back"
                             : absl::StrCat("the database cannot be used: ", ping.message()));
    return kTick;
  }

  absl::Duration Tidy() {
    if (sessions_.EvictIdle() > 0) malloc_trim(0);
    sessions_.Scrub();
    quotas_.Prune();
    metrics_.SetSessionsInMemory(sessions_.in_memory());
    return kTick;
  }

  absl::Duration Expire() {
    const absl::StatusOr<bool> more = sessions_.Expire(absl::Now());
    if (!more.ok())
      telemetry::Log(telemetry::LogLevel::kWarning,
                     absl::StrCat("cannot drop expired rows: ", more.status().message()));
    if (more.value_or(false)) return absl::Milliseconds(20);
    return std::clamp(options_.request_id_retention / 10, kTick, absl::Minutes(1));
  }

  void Drain() {
    telemetry::Log(telemetry::LogLevel::kInfo, "draining");
    {
      const std::lock_guard lock(readiness_mutex_);
      draining_ = true;
      listener_.SetReady(false);
    }
    absl::SleepFor(options_.drain_delay);
    admission_.EndWatches();
    listener_.Stop(options_.shutdown_timeout);
  }

  const ServerOptions& options_;
  store::Store& store_;
  telemetry::Metrics& metrics_;
  session::SessionManager sessions_;
  auth::KeyManager keys_;
  admission::Quotas quotas_;
  admission::SolverExecutor solver_;
  rpc::Matching matching_;
  rpc::AdmissionController admission_;
  std::vector<std::unique_ptr<grpc::Service>> services_;
  Listener listener_;
  std::mutex readiness_mutex_;
  bool store_up_ = true;
  bool draining_ = false;
};

absl::Status Run(const ServerOptions& options) {
  // Blocked before any thread starts, so that only sigwait sees them.
  sigset_t signals;
  sigemptyset(&signals);
  for (const int stop : {SIGINT, SIGTERM}) sigaddset(&signals, stop);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  for (const int ignored : {SIGPIPE, SIGXFSZ}) std::signal(ignored, SIG_IGN);
  // A fit's large arrays then go back to the system, rather than pile up in each thread's arena.
  mallopt(M_MMAP_THRESHOLD, 4 << 20);
  mallopt(M_TRIM_THRESHOLD, 16 << 20);
  mallopt(M_MXFAST, 0);  // With many threads, fast bins cost more to tidy than they save.

  // Debian builds Abseil with its debugging check of lock order, which slows every call.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);

  RETURN_IF_ERROR(CheckSafe(options));
  telemetry::Metrics metrics;
  const auto observe = [&](const char* kind, absl::StatusCode code, double seconds) {
    metrics.CountStoreCall(kind, code, seconds);
  };
  ASSIGN_OR_RETURN(const std::unique_ptr<store::Store> store,
                   store::Store::Open(options.db, observe));
  if (!options.metrics_listen.empty()) RETURN_IF_ERROR(metrics.Expose(options.metrics_listen));
  return Server(options, *store, metrics).RunUntil(signals);
}

}  // namespace
}  // namespace partita::server

int main(int argc, char** argv) {
  namespace telemetry = partita::telemetry;
  partita::server::ServerOptions options;
  if (const std::optional<int> code = ParseOptions(argc, argv, options)) return *code;
  telemetry::StartLog(options.log_level, options.log_format);
  const absl::Status status = partita::server::Run(options);
  telemetry::Log(status.ok() ? telemetry::LogLevel::kInfo : telemetry::LogLevel::kError,
                 status.ok() ? "stopped" : status.message());
  return status.ok() ? 0 : 1;
}
