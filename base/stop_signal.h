#pragma once

#include <algorithm>
#include <chrono>
#include <functional>
#include <utility>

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
