#include "core/solve/task/work_budget.h"

#include <algorithm>

namespace partita::solve {
namespace {

// A stage lasts at most 0.3 ms, so a search notices its deadline that soon. A short search has
// shorter stages, so that it still cools in many steps.
constexpr double kLongestStage = 300'000;
constexpr double kFewestStages = 200;

}  // namespace

WorkBudget::WorkBudget(double work, StopSignal stop)
    : work_(work), stop_(std::move(stop)), seconds_(stop_.SecondsLeft()) {}

WorkBudget WorkBudget::Split(double share) {
  WorkBudget part = work_ == kInfinity ? ForTimeLeft(stop_.Portion(share))
                                       : ForWork(share * std::max(0.0, work_ - spent_), stop_);
  part.parent_ = this;
  return part;
}

double WorkBudget::stage() const {
  return std::min(kLongestStage, std::min(work_, seconds_ * 1e9) / kFewestStages);
}

bool WorkBudget::CheckClock() {
  progress_ = work_ == kInfinity ? 1 - stop_.SecondsLeft() / seconds_ : spent_ / work_;
  if (spent_ >= work_ || stop_.Stopped()) {
    progress_ = 1;
    return false;
  }
  next_check_ = spent_ + stage() / 2;
  return true;
}

}  // namespace partita::solve
