#include "server/option_checks.h"

#include <arpa/inet.h>

#include <memory>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "base/errors.h"
#include "base/status_macros.h"

namespace partita::server {
namespace {

constexpr size_t kShortestAdminKey = 8;

bool IsLoopback(const std::string& address) {
  const std::string host = address.substr(0, address.rfind(':'));
  in_addr ip{};
  if (inet_pton(AF_INET, host.c_str(), &ip) == 1) return ntohl(ip.s_addr) >> 24 == 127;
  return host == "localhost" || host == "[::1]" || absl::StartsWith(address, "unix:");
}

absl::Status CheckAddress(const char* flag, const std::string& address) {
  const size_t colon = address.rfind(':');
  uint32_t port = 0;
  const bool has_port = colon != std::string::npos && colon > 0 &&
                        absl::SimpleAtoi(address.substr(colon + 1), &port) && port < 65536;
  if (has_port || absl::StartsWith(address, "unix:")) return absl::OkStatus();
  return Invalid(flag, " must be HOST:PORT, such as 127.0.0.1:50051");
}

}  // namespace

absl::Status CheckSafe(const ServerOptions& options) {
  RETURN_IF_ERROR(CheckAddress("--listen", options.listen));
  if (!options.health_listen.empty())
    RETURN_IF_ERROR(CheckAddress("--health-listen", options.health_listen));
  if (!options.metrics_listen.empty())
    RETURN_IF_ERROR(CheckAddress("--metrics-listen", options.metrics_listen));
  if (!options.admin_key.empty() && options.admin_key.size() < kShortestAdminKey) {
    return Invalid(
        "PARTITA_ADMIN_KEY is too short to be a secret; make one with: openssl rand -hex 32");
  }
  if (options.round_retention < options.request_id_retention) {
    return Invalid(
        "--round-retention must be at least --request-id-retention, or a retry could not return "
        "its round");
  }

  const bool secured = !options.admin_key.empty() && !options.tls_cert.empty();
  if (secured || options.allow_insecure || IsLoopback(options.listen)) return absl::OkStatus();
  return Invalid(
      "refusing to listen on ", options.listen,
      " without authentication and TLS: set PARTITA_ADMIN_KEY, ",
      "--tls-cert and --tls-key, or pass --allow-insecure if something else protects this address");
}

}  // namespace partita::server
