// The server's TLS files. They may be replaced while it runs, and only a sound set is ever used.
#pragma once

#include <memory>
#include <mutex>
#include <string>

#include "absl/base/thread_annotations.h"
#include "absl/status/statusor.h"

namespace partita::transport {

// The paths of the three PEM files, or their contents. Without `client_ca`, clients need no
// certificate.
struct Pem {
  std::string chain;
  std::string key;
  std::string client_ca;

  bool operator==(const Pem&) const = default;
};

// It is thread-safe, except that only one thread may call Reload.
class Certificates {
 public:
  // Returns InvalidArgument, naming the flag, unless every file is whole and the key is the
  // certificate's.
  static absl::StatusOr<std::unique_ptr<Certificates>> Load(Pem paths);

  // The last set that was sound.
  std::shared_ptr<const Pem> current() const;

  // Reads the files again. If they have changed, it logs either that they are now in use or why
  // they are not.
  void Reload();

 private:
  Pem paths_;
  Pem last_read_;
  mutable std::mutex mutex_;
  std::shared_ptr<const Pem> current_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace partita::transport
