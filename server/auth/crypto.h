// Thin wrappers of OpenSSL. All values are raw bytes.
#pragma once

#include <string>

#include "absl/strings/string_view.h"

namespace partita::auth {

std::string Sha256(absl::string_view data);
std::string HmacSha256(absl::string_view key, absl::string_view data);
std::string SecureRandom(size_t bytes);

// Takes as long wherever the first difference is.
bool SameSecret(absl::string_view a, absl::string_view b);

}  // namespace partita::auth
