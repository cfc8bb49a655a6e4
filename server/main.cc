// partita-server: sets up the process, and serves until SIGINT or SIGTERM.
#include <google/protobuf/stubs/logging.h>
#include <malloc.h>

#include <csignal>

#include "absl/strings/str_cat.h"
#include "absl/synchronization/mutex.h"
#include "base/status_macros.h"
#include "base/task_pool.h"
#include "server/option_checks.h"
#include "server/server.h"
#include "server/transport/grpc_server.h"
#include "server/transport/listener.h"

namespace partita::server {
namespace {

using telemetry::Log;
using telemetry::LogLevel;

// Whatever the libraries have to say goes through the server's log, and so keeps its format.
void GatherLogs() {
  transport::RedirectGrpcLog(
      [](const char* message) { Log(LogLevel::kWarning, absl::StrCat("gRPC: ", message)); });
  // Short of a fatal error, Protobuf complains only of bad requests, and their callers are told.
  google::protobuf::SetLogHandler(
      [](google::protobuf::LogLevel level, const char*, int, const std::string& message) {
        Log(level == google::protobuf::LOGLEVEL_FATAL ? LogLevel::kError : LogLevel::kDebug,
            "Protobuf: " + message);
      });
  TaskPool::ReportErrorsTo([](const char* error) {
    Log(LogLevel::kError, absl::StrCat("background work failed: ", error));
  });
}

void TuneProcess() {
  transport::RaiseFileLimit();
  for (const int ignored : {SIGPIPE, SIGXFSZ}) std::signal(ignored, SIG_IGN);
  // A fit's large arrays then go back to the system, rather than pile up in each thread's arena.
  mallopt(M_MMAP_THRESHOLD, 4 << 20);
  mallopt(M_TRIM_THRESHOLD, 16 << 20);
  mallopt(M_MXFAST, 0);  // With many threads, fast bins cost more to tidy than they save.
  // Debian builds Abseil with its debugging check of lock order, which slows every call.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
}

absl::Status Run(const ServerOptions& options) {
  // These are blocked before any thread starts, so that only sigwait sees them.
  sigset_t signals;
  sigemptyset(&signals);
  for (const int stop : {SIGINT, SIGTERM}) sigaddset(&signals, stop);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  GatherLogs();
  TuneProcess();
  RETURN_IF_ERROR(CheckSafe(options));
  return Serve(options, [&] {
    int signal = 0;
    sigwait(&signals, &signal);
  });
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
