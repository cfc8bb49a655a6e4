// How long a search may go on.
#pragma once

#include <algorithm>
#include <utility>

#include "base/stop_signal.h"
#include "core/problem/group_evaluator.h"

namespace partita::solve {

// A budget for one search. It is either an amount of work, which makes the search repeatable, or
// all the time that the stop signal leaves. A unit of work is roughly a nanosecond.
class WorkBudget {
 public:
  static WorkBudget ForWork(double work, StopSignal stop) { return {work, std::move(stop)}; }
  static WorkBudget ForTimeLeft(StopSignal stop) { return {kInfinity, std::move(stop)}; }

  // Offers `share` of what is left to another search, and is charged for what that one spends.
  // The result must not outlive this.
  WorkBudget Split(double share);

  // Counts work done, and returns whether there is more to spend. Cheap enough for an inner loop.
  bool Spend(double work) {
    for (WorkBudget* budget = this; budget != nullptr; budget = budget->parent_)
      budget->spent_ += work;
    return spent_ < next_check_ || CheckClock();
  }

  // From 0 to 1, as of the last look at the clock.
  double progress() const { return progress_; }

  // About how much work is left.
  double left() const { return work_ == kInfinity ? stop_.SecondsLeft() * 1e9 : work_ - spent_; }

  // How much work to do between changes of temperature.
  double stage() const;

  const StopSignal& stop() const { return stop_; }

 private:
  WorkBudget(double work, StopSignal stop);
  bool CheckClock();

  double work_;
  StopSignal stop_;
  double seconds_;
  WorkBudget* parent_ = nullptr;
  double spent_ = 0;
  double next_check_ = 0;
  double progress_ = 0;
};

}  // namespace partita::solve
