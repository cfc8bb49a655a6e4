#pragma once

#include <optional>
#include <string>

#include "absl/strings/numbers.h"
#include "absl/time/time.h"

namespace partita {

// "250ms", "1.5s", "10m", "1h30m" or "7d"; a bare number is seconds. Nothing if it is negative.
inline std::optional<absl::Duration> ParseDuration(const std::string& text) {
  absl::Duration duration;
  const bool days = text.ends_with('d');
  if (double count = 0; absl::SimpleAtod(days ? text.substr(0, text.size() - 1) : text, &count)) {
    duration = absl::Seconds(days ? 86'400 * count : count);
  } else if (!absl::ParseDuration(text, &duration)) {
    return std::nullopt;
  }
  if (duration < absl::ZeroDuration() || duration > absl::Hours(24 * 365 * 200))
    return std::nullopt;
  return duration;
}

}  // namespace partita
