#pragma once

#include <optional>
#include <string>

#include "absl/time/time.h"
#include "server/telemetry/log.h"

namespace partita::server {

// partita-server's flags; --help explains them.
struct ServerOptions {
  std::string listen = "127.0.0.1:50051";
  std::string health_listen;
  std::string metrics_listen;
  std::string db = "partita.db";

  std::string admin_key;
  std::string tls_cert;
  std::string tls_key;
  std::string tls_client_ca;
  bool allow_insecure = false;

  int solver_threads = 1;
  int max_message_mib = 64;
  int max_sessions = 100'000;
  int max_session_ratings = 20'000'000;
  int max_sessions_in_memory = 10'000;
  int max_session_memory_mib = 2048;
  int max_request_memory_mib = 1024;
  int max_watches = 20'000;
  int max_tenant_watches = 10'000;
  int max_calls = 512;
  int max_tenant_calls = 128;
  double max_calls_per_second = 50'000;
  double solver_seconds_per_minute = 600;
  absl::Duration max_time_limit = absl::Seconds(60);

  absl::Duration session_idle = absl::Minutes(10);
  absl::Duration round_retention = absl::Hours(90 * 24);
  absl::Duration request_id_retention = absl::Hours(7 * 24);
  absl::Duration db_timeout = absl::Seconds(30);
  absl::Duration max_connection_age = absl::Minutes(5);
  absl::Duration drain_delay;
  absl::Duration shutdown_timeout = absl::Seconds(20);

  telemetry::LogLevel log_level = telemetry::LogLevel::kInfo;
  telemetry::LogFormat log_format = telemetry::LogFormat::kText;
};

// Returns the exit code if the program should end now, as after --help or a bad flag.
std::optional<int> ParseOptions(int argc, char** argv, ServerOptions& options);

}  // namespace partita::server
