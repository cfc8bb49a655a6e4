// A value that is worked out when it is first asked for.
#pragma once

#include <mutex>
#include <optional>

#include "absl/base/thread_annotations.h"

namespace partita {

// Thread-safe: callers who arrive while the value is being made wait for it. If making it throws,
// the next caller tries again.
template <typename T>
class Lazy {
 public:
  template <typename Make>
  const T& Get(Make make) const {
    const std::lock_guard lock(mutex_);
    if (!value_) value_ = make();
    return *value_;
  }

  // The same, for a `make` that may give nothing. The next caller then tries again.
  template <typename Make>
  std::optional<T> TryGet(Make make) const {
    const std::lock_guard lock(mutex_);
    if (!value_) value_ = make();
    return value_;
  }

 private:
  mutable std::mutex mutex_;
  mutable std::optional<T> value_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace partita
