#include "core/solve/task/task.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace partita::solve {
namespace {

constexpr double kLongestStage = 300'000;
constexpr double kFewestStages = 200;

bool Meets(const Grouping& best) {
  return best.value >= best.upper_bound - Incumbent::Resolution(best.value);
}

}  // namespace

Incumbent::Incumbent(const Task& task, Partition start, std::string method, double bound)
    : task_(task) {
  best_.value = Value(task.weights, task.objective, start);
  best_.groups = std::move(start);
  best_.method = std::move(method);
  best_.upper_bound = bound;
}

double Incumbent::Offer(Partition partition, const char* method) {
  if (!task_.parties.Allows(partition)) return -kInfinity;
  const double value = Value(task_.weights, task_.objective, partition);
  const std::lock_guard lock(mutex_);
  if (value > best_.value) {
    best_.groups = std::move(partition);
    best_.value = value;
    best_.method = method;
  }
  return value;
}

void Incumbent::Bound(double bound, const char* method) {
  const std::lock_guard lock(mutex_);
  best_.upper_bound = std::min(best_.upper_bound, bound);
  if (Meets(best_)) best_.method = method;
}

bool Incumbent::solved() const {
  const std::lock_guard lock(mutex_);
  return Meets(best_);
}

double Incumbent::value() const {
  const std::lock_guard lock(mutex_);
  return best_.value;
}

double Incumbent::bound() const {
  const std::lock_guard lock(mutex_);
  return best_.upper_bound;
}

Partition Incumbent::partition() const {
  const std::lock_guard lock(mutex_);
  return best_.groups;
}

Grouping Incumbent::Result() const {
  const std::lock_guard lock(mutex_);
  Grouping result = best_;
  result.optimal = Meets(best_);
  if (result.optimal) result.upper_bound = result.value;
  return result;
}

double Incumbent::Resolution(double value) {
  return 1e-12 * std::abs(value) + std::numeric_limits<double>::min();
}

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
