#include "core/solve/task/incumbent.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace partita::solve {
namespace {

// Values that differ by less than this share may differ only by rounding.
constexpr double kRounding = 1e-12;

bool Meets(const Grouping& best) {
  return best.value >= best.upper_bound - Incumbent::Resolution(best.value);
}

}  // namespace

Incumbent::Incumbent(const Task& task, Partition start, std::string method, double bound)
    : task_(task) {
  best_.value = Value(task.evaluator, task.objective, start);
  best_.groups = std::move(start);
  best_.method = std::move(method);
  best_.upper_bound = bound;
}

double Incumbent::Offer(Partition partition, const char* method) {
  if (!task_.Allows(partition)) return -kInfinity;
  const double value = Value(task_.evaluator, task_.objective, partition);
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
  return kRounding * std::abs(value) + std::numeric_limits<double>::min();
}

}  // namespace partita::solve
