#include "server/telemetry/log.h"

#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include "absl/strings/str_replace.h"
#include "base/text.h"

namespace partita::telemetry {
namespace {

bool log_is_json = false;

spdlog::level::level_enum ToSpdlog(LogLevel level) {
  return static_cast<spdlog::level::level_enum>(spdlog::level::debug + static_cast<int>(level));
}

}  // namespace

void StartLog(LogLevel level, LogFormat format) {
  log_is_json = format == LogFormat::kJson;
  spdlog::set_default_logger(spdlog::stderr_logger_mt("partita"));
  spdlog::set_level(ToSpdlog(level));
  spdlog::set_pattern(log_is_json
                          ? R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l","message":"%v"})"
                          : "%Y-%m-%dT%H:%M:%S.%eZ %l %v",
                      spdlog::pattern_time_type::utc);
}

bool LogEnabled(LogLevel level) { return spdlog::should_log(ToSpdlog(level)); }

void Log(LogLevel level, absl::string_view message) {
  std::string line = Printable(message);
  if (log_is_json) absl::StrReplaceAll({{"\\", "\\\\"}, {"\"", "\\\""}}, &line);
  spdlog::log(ToSpdlog(level), spdlog::string_view_t(line));
}

}  // namespace partita::telemetry
