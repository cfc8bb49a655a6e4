// Makes and revokes tenants' keys, and tells from a call's key who is calling.
#pragma once

#include <mutex>
#include <string>

#include "absl/base/thread_annotations.h"
#include "absl/container/flat_hash_map.h"
#include "server/api/page.h"
#include "server/api/request_id.h"
#include "server/api/session.h"
#include "server/store/store.h"

namespace partita::auth {

struct Caller {
  bool is_admin = false;  // As everyone is while authentication is off.
  std::string tenant;     // Otherwise, the one that their key is for.
  std::string name;       // Says in the log who they are.
};

// Makes, checks and revokes keys. A secret is "partita_<key id>_<64 hex digits>", and only its
// SHA-256 is stored; it is random enough that a slow hash would add nothing. Thread-safe.
class KeyManager {
 public:
  struct NewKey {
    store::KeyRow row;
    std::string secret;
  };

  // An empty `admin_key` turns authentication off.
  KeyManager(store::Store& store, std::string admin_key);

  bool enabled() const { return !admin_key_.empty(); }

  // `authorization` is the header's value. Unauthenticated unless it holds a good key.
  absl::StatusOr<Caller> Identify(absl::string_view authorization);

  // The same, if that needs no trip to the database, and otherwise nothing.
  std::optional<absl::StatusOr<Caller>> IdentifyWithoutWaiting(absl::string_view authorization);

  absl::StatusOr<NewKey> Create(const std::string& tenant, const std::string& description,
                                const api::RequestId& request);
  absl::StatusOr<api::Page<store::KeyRow>> List(const std::string& tenant,
                                                const api::PageRequest& page);
  absl::StatusOr<store::KeyRow> Revoke(const std::string& id, const api::RequestId& request);

 private:
  struct Cached {
    store::KeyRow row;
    double until = 0;
  };

  absl::StatusOr<store::KeyRow> Find(const std::string& id);
  absl::StatusOr<store::KeyRow> FindAndCache(const std::string& id);
  absl::StatusOr<std::string> EarlierReply(const store::Receipt& receipt,
                                           const api::RequestId& request);
  NewKey Derive(const std::string& nonce) const;

  store::Store& store_;
  const std::string admin_key_;
  const std::string admin_hash_;
  std::mutex mutex_;
  absl::flat_hash_map<std::string, Cached> cache_ ABSL_GUARDED_BY(mutex_);
  int64_t revocations_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace partita::auth
