#include "server/option_checks.h"

#include <arpa/inet.h>
#include <openssl/ssl.h>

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

absl::Status CheckCertificates(const ServerOptions& options) {
  if (options.tls_cert.empty() && options.tls_key.empty() && options.tls_client_ca.empty())
    return absl::OkStatus();
  if (options.tls_cert.empty() || options.tls_key.empty())
    return Invalid("TLS needs both --tls-cert and --tls-key");
  const std::unique_ptr<SSL_CTX, decltype(&SSL_CTX_free)> tls(SSL_CTX_new(TLS_server_method()),
                                                              SSL_CTX_free);
  SSL_CTX_set_default_passwd_cb(tls.get(), [](char*, int, int, void*) { return 0; });
  if (SSL_CTX_use_certificate_chain_file(tls.get(), options.tls_cert.c_str()) != 1) {
    return Invalid("--tls-cert: cannot read a PEM certificate from ", options.tls_cert);
  }
  if (SSL_CTX_use_PrivateKey_file(tls.get(), options.tls_key.c_str(), SSL_FILETYPE_PEM) != 1 ||
      SSL_CTX_check_private_key(tls.get()) != 1) {
    return Invalid("--tls-key: the file is unreadable, is encrypted, or does not match --tls-cert");
  }
  if (!options.tls_client_ca.empty() &&
      SSL_CTX_load_verify_file(tls.get(), options.tls_client_ca.c_str()) != 1) {
    return Invalid("--tls-client-ca: cannot read a PEM certificate from ", options.tls_client_ca);
  }
  return absl::OkStatus();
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
  RETURN_IF_ERROR(CheckCertificates(options));
  const bool secured = !options.admin_key.empty() && !options.tls_cert.empty();
  if (secured || options.allow_insecure || IsLoopback(options.listen)) return absl::OkStatus();
  return Invalid(
      "refusing to listen on ", options.listen,
      " without authentication and TLS: set PARTITA_ADMIN_KEY, ",
      "--tls-cert and --tls-key, or pass --allow-insecure if something else protects this address");
}

}  // namespace partita::server
