// Bounds the memory of all the requests that are in flight.
#pragma once

#include <atomic>
#include <cstddef>

#include "absl/status/status.h"

namespace partita::admission {

// It is thread-safe.
class MemoryBudget {
 public:
  // One request's share, which goes back to the budget with this object.
  class Reservation {
   public:
    explicit Reservation(MemoryBudget& budget) : budget_(budget) {}
    Reservation(const Reservation&) = delete;
    ~Reservation() { budget_.used_ -= bytes_; }

    // Changes the share to `bytes`, or returns Unavailable if others hold too much. A small request
    // always fits, so large ones cannot crowd it out. So does a request that is on its own. A
    // refusal gives up the share in the same step, so that requests which grow together are not all
    // refused.
    absl::Status Resize(size_t bytes);

   private:
    MemoryBudget& budget_;
    size_t bytes_ = 0;
  };

  explicit MemoryBudget(size_t bytes) : limit_(bytes) {}

 private:
  const size_t limit_;
  std::atomic<size_t> used_ = 0;
};

}  // namespace partita::admission
