#include "server/auth/key_manager.h"

#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/time/clock.h"
#include "base/status_macros.h"
#include "server/auth/crypto.h"

namespace partita::auth {
namespace {

constexpr absl::string_view kScheme = "Bearer ";
constexpr absl::string_view kPrefix = "partita_";
constexpr size_t kIdDigits = 16;

// How long a key revoked through another replica can go on working here.
constexpr double kCacheSeconds = 0.8;

absl::string_view SecretIn(absl::string_view authorization) {
  return absl::StripAsciiWhitespace(authorization.substr(kScheme.size()));
}

absl::Status WrongKey() {
  return absl::UnauthenticatedError("the key is wrong or has been revoked");
}

absl::StatusOr<Caller> HolderOf(const store::KeyRow& key, const std::string& hash) {
  if (key.revoke_time != 0 || !SameSecret(hash, key.hash)) return WrongKey();
  return Caller{.tenant = key.tenant, .name = "key " + key.id};
}

std::optional<store::Receipt> ReceiptFor(const api::RequestId& request, absl::string_view scope,
                                         std::string reply) {
  if (request.id.empty()) return std::nullopt;
  return store::Receipt{absl::StrCat("key/", scope.size(), "/", scope, request.id),
                        request.fingerprint, std::move(reply), absl::ToUnixMicros(absl::Now())};
}

}  // namespace

KeyManager::KeyManager(store::Store& store, std::string admin_key)
    : store_(store), admin_key_(std::move(admin_key)), admin_hash_(Sha256(admin_key_)) {}

std::optional<absl::StatusOr<Caller>> KeyManager::IdentifyWithoutWaiting(
    absl::string_view authorization) {
  if (!enabled()) return Caller{.is_admin = true, .name = "a caller without a key"};
  if (!absl::StartsWithIgnoreCase(authorization, kScheme)) {
    return absl::UnauthenticatedError("a key is required: send \"authorization: Bearer KEY\"");
  }
  const absl::string_view secret = SecretIn(authorization);
  const std::string hash = Sha256(secret);
  if (SameSecret(hash, admin_hash_)) return Caller{.is_admin = true, .name = "the admin key"};
  if (!absl::StartsWith(secret, kPrefix)) return WrongKey();
  const std::lock_guard lock(mutex_);
  const auto found = cache_.find(secret.substr(kPrefix.size(), kIdDigits));
  if (found == cache_.end() || found->second.until <= StopSignal::Now()) return std::nullopt;
  return HolderOf(found->second.row, hash);
}

absl::StatusOr<Caller> KeyManager::Identify(absl::string_view authorization) {
  if (auto known = IdentifyWithoutWaiting(authorization)) return *std::move(known);
  const absl::string_view secret = SecretIn(authorization);
  const absl::StatusOr<store::KeyRow> key =
      FindAndCache(std::string(secret.substr(kPrefix.size(), kIdDigits)));
  if (key.ok()) return HolderOf(*key, Sha256(secret));
  return absl::IsNotFound(key.status()) ? WrongKey() : key.status();
}

absl::StatusOr<store::KeyRow> KeyManager::Find(const std::string& id) {
  std::optional<store::KeyRow> key;
  if (id.size() == kIdDigits && id.find_first_not_of("0123456789abcdef") == std::string::npos) {
    ASSIGN_OR_RETURN(key, store_.FindKey(id));
  }
  if (key) return *std::move(key);
  return absl::NotFoundError("key_id names no key; it is the 16 hex digits that ListKeys shows");
}

absl::StatusOr<store::KeyRow> KeyManager::FindAndCache(const std::string& id) {
  const double now = StopSignal::Now();
  std::unique_lock lock(mutex_);
  const int64_t revocations = revocations_;
  lock.unlock();
  ASSIGN_OR_RETURN(store::KeyRow key, Find(id));
  lock.lock();
  if (revocations == revocations_) cache_[id] = {key, now + kCacheSeconds};
  return key;
}

// A retry of CreateKey must return the same secret, which must not be stored. So the secret follows
// from a random nonce, kept with the request id, and from the admin key, which is not stored.
KeyManager::NewKey KeyManager::Derive(const std::string& nonce) const {
  const std::string id = absl::BytesToHexString(Sha256(nonce)).substr(0, kIdDigits);
  std::string secret =
      absl::StrCat(kPrefix, id, "_", absl::BytesToHexString(HmacSha256(admin_key_, nonce)));
  return {{.id = id, .hash = Sha256(secret)}, std::move(secret)};
}

absl::StatusOr<std::string> KeyManager::EarlierReply(const store::Receipt& receipt,
                                                     const api::RequestId& request) {
  ASSIGN_OR_RETURN(const std::optional<store::Receipt> earlier,
                   store_.FindLooseReceipt(receipt.request_id));
  if (!earlier) return absl::AbortedError("the request id has just expired; try again");
  return api::Replay(*earlier, request);
}

absl::StatusOr<KeyManager::NewKey> KeyManager::Create(const std::string& tenant,
                                                      const std::string& description,
                                                      const api::RequestId& request) {
  std::string nonce = absl::BytesToHexString(SecureRandom(32));
  NewKey key = Derive(nonce);
  key.row = {key.row.id, tenant, key.row.hash, description, absl::ToUnixMicros(absl::Now())};
  const std::optional<store::Receipt> receipt = ReceiptFor(request, tenant, nonce);
  const absl::Status created = store_.CreateKey(key.row, receipt);
  if (created.ok()) return key;
  if (!receipt || !absl::IsAlreadyExists(created)) return created;
  ASSIGN_OR_RETURN(nonce, EarlierReply(*receipt, request));
  key = Derive(nonce);
  ASSIGN_OR_RETURN(store::KeyRow stored, Find(key.row.id));
  if (!SameSecret(stored.hash, key.row.hash)) {
    return absl::FailedPreconditionError(
        "the admin key has changed since this request_id was used, so its secret cannot be shown "
        "again");
  }
  stored.revoke_time = 0;
  return NewKey{std::move(stored), key.secret};
}

absl::StatusOr<api::Page<store::KeyRow>> KeyManager::List(const std::string& tenant,
                                                          const api::PageRequest& page) {
  api::Page<store::KeyRow> result;
  ASSIGN_OR_RETURN(result.items, store_.ListKeys(tenant, page.cursor, page.size + 1));
  if (std::ssize(result.items) > page.size) {
    result.items.pop_back();
    result.next = result.items.back().id;
  }
  return result;
}

absl::StatusOr<store::KeyRow> KeyManager::Revoke(const std::string& id,
                                                 const api::RequestId& request) {
  RETURN_IF_ERROR(Find(id).status());
  const std::optional<store::Receipt> receipt = ReceiptFor(request, "", "");
  absl::Status revoked = store_.RevokeKey(id, absl::ToUnixMicros(absl::Now()), receipt);
  if (receipt && absl::IsAlreadyExists(revoked)) revoked = EarlierReply(*receipt, request).status();
  {
    const std::lock_guard lock(mutex_);
    cache_.erase(id);
    ++revocations_;
  }
  RETURN_IF_ERROR(revoked);
  return Find(id);
}

}  // namespace partita::auth
