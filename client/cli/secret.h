#pragma once

#include <unistd.h>

#include <cstdlib>
#include <string>

#include "absl/strings/escaping.h"

namespace partita::cli {

// 128 bits from the system's random source, in hexadecimal.
inline std::string NewSecret() {
  char bytes[16];
  if (getentropy(bytes, sizeof(bytes)) != 0) std::abort();
  return absl::BytesToHexString({bytes, sizeof(bytes)});
}

}  // namespace partita::cli
