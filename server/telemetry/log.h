// The server's log, on standard error.
#pragma once

#include "absl/strings/string_view.h"

namespace partita::telemetry {

enum class LogLevel { kDebug, kInfo, kWarning, kError };
enum class LogFormat { kText, kJson };

void StartLog(LogLevel level, LogFormat format);
bool LogEnabled(LogLevel level);

// One line, whatever the message holds.
void Log(LogLevel level, absl::string_view message);

}  // namespace partita::telemetry
