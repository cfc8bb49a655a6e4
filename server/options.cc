#include "server/options.h"

#include <CLI/CLI.hpp>
#include <algorithm>
#include <thread>

#include "absl/strings/ascii.h"
#include "base/arguments.h"
#include "base/duration.h"

namespace partita::server {
namespace {

constexpr char kFooter[] = R"(Every flag can also be set by the variable shown beside it.
Durations are written like 250ms, 30s, 10m, 12h or 90d.

Examples:
  partita-server --db partita.db
  PARTITA_ADMIN_KEY=... partita-server --listen 0.0.0.0:50051 --tls-cert cert.pem --tls-key key.pem
  PARTITA_DB=postgresql://partita@db/partita partita-server)";

class Flags {
 public:
  explicit Flags(CLI::App& app) : app_(app) {}

  void Heading(const char* heading) { heading_ = heading; }

  void Add(const std::string& name, std::string& value, const char* help) {
    Place(name, app_.add_option("--" + name, value, help))->capture_default_str();
  }
  void Add(const std::string& name, bool& value, const char* help) {
    Place(name, app_.add_flag("--" + name, value, help));
  }

  template <typename Number>
  void Add(const std::string& name, Number& value, double most, const char* help) {
    Place(name, app_.add_option("--" + name, value, help))
        ->capture_default_str()
        ->check(CLI::Range(1.0, most).description(""));
  }

  void Add(const std::string& name, absl::Duration& value, const char* help) {
    const auto set = [&value](const CLI::results_t& texts) {
      const std::optional<absl::Duration> parsed = ParseDuration(texts.back());
      value = parsed.value_or(value);
      return parsed.has_value();
    };
    Place(name, app_.add_option("--" + name, set, help))
        ->type_name("DURATION")
        ->default_str(absl::FormatDuration(value));
  }

  template <typename Enum>
  void Add(const std::string& name, Enum& value, const std::vector<std::string>& names,
           const char* help) {
    const auto set = [&value, names](const std::string& text) {
      value = static_cast<Enum>(std::find(names.begin(), names.end(), text) - names.begin());
    };
    Place(name, app_.add_option_function<std::string>("--" + name, set, help))
        ->check(CLI::IsMember(names))
        ->default_str(names[static_cast<int>(value)]);
  }

 private:
  CLI::Option* Place(const std::string& name, CLI::Option* option) const {
    return option->group(heading_)->envname(VariableFor(name));
  }

  CLI::App& app_;
  const char* heading_ = "";
};

void Declare(Flags flags, ServerOptions& options) {
  flags.Heading("Addresses and storage");
  flags.Add("listen", options.listen, "Where to serve gRPC");
  flags.Add("db", options.db, "A SQLite file, or a postgresql:// URL that replicas share");
  flags.Add("db-timeout", options.db_timeout,
            "A PostgreSQL statement is cancelled after this long");
  flags.Add("max-connection-age", options.max_connection_age,
            "Clients connect anew this often, and so find new replicas; 0 for never");
  flags.Add("health-listen", options.health_listen,
            "Also serve the health check alone, without TLS, here");
  flags.Add("metrics-listen", options.metrics_listen, "Serve Prometheus metrics at /metrics here");
  flags.Heading("Access");
  flags.Add("admin-key", options.admin_key,
            "Turns authentication on. Prefer the variable: others can see flags");
  flags.Add("tls-cert", options.tls_cert,
            "The certificate chain, in PEM; reloaded when it changes");
  flags.Add("tls-key", options.tls_key, "Its private key, in PEM");
  flags.Add("tls-client-ca", options.tls_client_ca,
            "Require client certificates signed by this CA");
  flags.Add("allow-insecure", options.allow_insecure,
            "Serve beyond loopback without authentication or TLS");
  flags.Heading("Limits");
  flags.Add("solver-threads", options.solver_threads, 256, "Threads for one long search");
  flags.Add("max-time-limit", options.max_time_limit,
            "The longest time_limit that a call may ask for");
  flags.Add("solver-seconds-per-minute", options.solver_seconds_per_minute, 1e9,
            "Solver time for each tenant");
  flags.Add("max-message-mib", options.max_message_mib, 2000, "The largest request");
  flags.Add("max-sessions", options.max_sessions, 2e9, "Sessions for each tenant");
  flags.Add("max-session-ratings", options.max_session_ratings, 2e7,
            "Ratings in one session; with a half-life, faded ones make room");
  flags.Add("max-calls-per-second", options.max_calls_per_second, 1e9,
            "Calls a second for each tenant");
  flags.Add("max-tenant-calls", options.max_tenant_calls, 1e5, "Calls at once for each tenant");
  flags.Add("max-calls", options.max_calls, 1e5, "Calls at once for all tenants");
  flags.Add("max-tenant-watches", options.max_tenant_watches, 1e6,
            "Open watches for each tenant; --max-tenant-calls, if that is given");
  flags.Add("max-watches", options.max_watches, 1e6,
            "Open watches for all tenants; --max-calls, if that is given");
  flags.Add("max-request-memory-mib", options.max_request_memory_mib, 1e7,
            "The memory of all large requests in flight");
  flags.Heading("Housekeeping");
  flags.Add("session-idle", options.session_idle, "A session unused for this long leaves memory");
  flags.Add("max-sessions-in-memory", options.max_sessions_in_memory, 2e9,
            "Beyond this many, the least recently used leave");
  flags.Add("max-session-memory-mib", options.max_session_memory_mib, 1e7,
            "The same, by the memory of all sessions");
  flags.Add("round-retention", options.round_retention, "How long a round can be read and rated");
  flags.Add("request-id-retention", options.request_id_retention, "How long a retry is recognised");
  flags.Add("drain-delay", options.drain_delay,
            "On SIGTERM, report unready and go on serving for this long");
  flags.Add("shutdown-timeout", options.shutdown_timeout,
            "Then wait this long for the calls under way");
  flags.Add("log-level", options.log_level, {"debug", "info", "warning", "error"},
            "debug logs every call");
  flags.Add("log-format", options.log_format, {"text", "json"}, "How log lines are written");
}

int Refuse(absl::string_view why) {
  std::cerr << why << "\n";
  return 2;
}

}  // namespace

std::optional<int> ParseOptions(int argc, char** argv, ServerOptions& options) {
  CLI::App app("Partita's server: learns who gets along, and forms the best groups.",
               "partita-server");
  app.set_version_flag("--version", "partita-server " PARTITA_VERSION);
  app.footer(kFooter);
  options.solver_threads =
      static_cast<int>(std::clamp(std::thread::hardware_concurrency() / 2, 1U, 4U));
  Declare(Flags(app), options);
  absl::StatusOr<std::vector<std::string>> words =
      WordsToParse(argc, argv, [&](const std::string& name) {
        const CLI::Option* option = app.get_option_no_throw(name);
        return option == nullptr                 ? FlagKind::kUnknown
               : option->get_expected_min() == 0 ? FlagKind::kSwitch
                                                 : FlagKind::kTakesValue;
      });
  if (!words.ok()) return Refuse(words.status().message());
  try {
    app.parse(*words);
  } catch (const CLI::ExtrasError&) {
    // The stray arguments are not echoed, since one may be a password that lacks its flag.
    std::cerr << "An argument was not expected. Run with --help for the flags.\n";
    return 2;
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  // A key from a file tends to end in a line break.
  absl::StripAsciiWhitespace(&options.admin_key);
  for (const auto& [name, value] : {std::pair("db", &options.db),
                                    {"admin-key", &options.admin_key},
                                    {"tls-cert", &options.tls_cert},
                                    {"tls-key", &options.tls_key},
                                    {"tls-client-ca", &options.tls_client_ca}}) {
    const absl::Status given =
        CheckNotEmpty(name, app.count(std::string("--") + name) > 0 ? value : nullptr);
    if (!given.ok()) return Refuse(given.message());
  }
  if (options.db_timeout <= absl::ZeroDuration()) return Refuse("--db-timeout must be above 0");
  if (app.count("--max-calls") > app.count("--max-watches"))
    options.max_watches = options.max_calls;
  if (app.count("--max-tenant-calls") > app.count("--max-tenant-watches"))
    options.max_tenant_watches = options.max_tenant_calls;
  return std::nullopt;
}

}  // namespace partita::server
