#include "server/transport/certificates.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>

#include <fstream>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "base/errors.h"
#include "base/status_macros.h"
#include "server/telemetry/log.h"

namespace partita::transport {
namespace {

// A bundle of every public authority is a fifth of this.
constexpr size_t kLargestFile = 1 << 20;

template <typename T>
using Owned = std::unique_ptr<T, void (*)(T*)>;

std::string Read(const std::string& path) {
  if (path.empty()) return "";
  std::string text(kLargestFile, '\0');
  std::ifstream file(path, std::ios::binary);
  file.read(text.data(), std::ssize(text));
  return text.substr(0, file.gcount());
}

Pem ReadAll(const Pem& paths) {
  return {Read(paths.chain), Read(paths.key), Read(paths.client_ca)};
}

Owned<BIO> Stream(const std::string& text) {
  return {BIO_new_mem_buf(text.data(), static_cast<int>(text.size())), BIO_free_all};
}

int NoPassword(char* /*buffer*/, int /*size*/, int /*writing*/, void* /*data*/) { return 0; }

// Gives none if the text breaks off within one, as it does while a file is being written.
std::vector<Owned<X509>> CertificatesIn(const std::string& text) {
  std::vector<Owned<X509>> found;
  const Owned<BIO> stream = Stream(text);
  ERR_clear_error();
  while (X509* next = PEM_read_bio_X509(stream.get(), nullptr, NoPassword, nullptr))
    found.emplace_back(next, X509_free);
  if (ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE) found.clear();
  return found;
}

absl::Status Check(const Pem& paths, const Pem& pem) {
  const std::vector<Owned<X509>> chain = CertificatesIn(pem.chain);
  const Owned<SSL_CTX> tls(SSL_CTX_new(TLS_server_method()), SSL_CTX_free);
  if (chain.empty() || SSL_CTX_use_certificate(tls.get(), chain[0].get()) != 1)
    return Invalid("--tls-cert: cannot read a whole, usable PEM certificate from ", paths.chain);
  const Owned<EVP_PKEY> key(
      PEM_read_bio_PrivateKey(Stream(pem.key).get(), nullptr, NoPassword, nullptr), EVP_PKEY_free);
  if (key == nullptr || X509_check_private_key(chain[0].get(), key.get()) != 1)
    return Invalid("--tls-key: the file is unreadable, is encrypted, or does not match --tls-cert");
  if (!paths.client_ca.empty() && CertificatesIn(pem.client_ca).empty())
    return Invalid("--tls-client-ca: cannot read a whole PEM certificate from ", paths.client_ca);
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::unique_ptr<Certificates>> Certificates::Load(Pem paths) {
  if (paths.chain.empty() || paths.key.empty())
    return Invalid("TLS needs both --tls-cert and --tls-key");
  auto certificates = std::make_unique<Certificates>();
  certificates->last_read_ = ReadAll(paths);
  RETURN_IF_ERROR(Check(paths, certificates->last_read_));
  certificates->current_ = std::make_shared<const Pem>(certificates->last_read_);
  certificates->paths_ = std::move(paths);
  return certificates;
}

std::shared_ptr<const Pem> Certificates::current() const {
  const std::lock_guard lock(mutex_);
  return current_;
}

void Certificates::Reload() {
  const Pem pem = ReadAll(paths_);
  if (std::exchange(last_read_, pem) == pem) return;
  if (const absl::Status sound = Check(paths_, pem); !sound.ok()) {
    telemetry::Log(telemetry::LogLevel::kWarning,
                   absl::StrCat("keeping the last good certificate: ", sound.message()));
    return;
  }
  const std::lock_guard lock(mutex_);
  current_ = std::make_shared<const Pem>(pem);
  telemetry::Log(telemetry::LogLevel::kInfo,
                 "the certificate files have changed, and are now in use");
}

}  // namespace partita::transport
