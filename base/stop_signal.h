#pragma once

#include <algorithm>
#include <chrono>
#include <functional>
#include <mutex>
#include <utility>

#include "absl/status/status.h"

namespace partita {

// Tells long work when to give up: at a deadline, or when its caller has lost interest.
// Thread-safe if the `cancelled` function is.
class StopSignal {
 public:
  // Never stops.
  StopSignal() = default;
  explicit StopSignal(std::function<bool()> cancelled) : cancelled_(std::move(cancelled)) {}

  // This signal, with a deadline no later than `seconds` from now.
  StopSignal Within(double seconds) const {
    StopSignal sooner = *this;
    sooner.deadline_ = std::min(deadline_, Now() + seconds);
    return sooner;
  }

  // This signal, with only `share` of the time that it has left.
  StopSignal Portion(double share) const { return Within(share * SecondsLeft()); }

  bool Stopped() const { return Now() >= deadline_ || Cancelled(); }
  bool Cancelled() const { return cancelled_ && cancelled_(); }
  double SecondsLeft() const { return std::max(0.0, deadline_ - Now()); }

  // The error of a call whose work was given up because of this signal.
  absl::Status Why() const {
    return Cancelled()
               ? absl::CancelledError("the call was cancelled")
               : absl::DeadlineExceededError("the call's deadline came before its work was done");
  }

  // Waits for the lock until the signal fires. Returns whether it has it.
  bool Acquire(std::unique_lock<std::timed_mutex>& lock) const {
    while (!lock.try_lock_until(std::chrono::system_clock::now() + std::chrono::milliseconds(20))) {
      if (Stopped()) return false;
    }
    return true;
  }

  // Seconds on a clock that never jumps.
  static double Now() {
    const auto now = std::chrono::steady_clock::now().time_since_epoch();
    return std::chrono::duration<double>(now).count();
  }

 private:
  static constexpr double kNever = 1e18;

  double deadline_ = kNever;
  std::function<bool()> cancelled_;
};

}  // namespace partita
