#include "server/admission/memory_budget.h"

#include "base/errors.h"

namespace partita::admission {
namespace {

// Requests up to this size are not counted. The limit on calls bounds them, to 128 MiB by default.
constexpr size_t kSmallRequest = 256 << 10;

}  // namespace

absl::Status MemoryBudget::Reservation::Resize(size_t bytes) {
  if (bytes <= kSmallRequest) bytes = 0;
  if (bytes == bytes_) return absl::OkStatus();
  size_t used = budget_.used_;
  bool fits = true;
  do {
    fits = bytes < bytes_ || used == bytes_ || used - bytes_ + bytes <= budget_.limit_;
  } while (!budget_.used_.compare_exchange_weak(used, used - bytes_ + (fits ? bytes : 0)));
  bytes_ = fits ? bytes : 0;
  if (fits) return absl::OkStatus();
  return WithReason(absl::UnavailableError(
                        "the server has no memory for another large request now; try again later"),
                    "OVERLOADED");
}

}  // namespace partita::admission
