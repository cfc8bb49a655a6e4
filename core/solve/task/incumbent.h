// What the methods that work on one task tell each other.
#pragma once

#include <mutex>
#include <string>

#include "absl/base/thread_annotations.h"
#include "core/problem/problem.h"
#include "core/solve/task/task.h"

namespace partita::solve {

// The best partition found and the least upper bound proved. Thread-safe.
class Incumbent {
 public:
  Incumbent(const Task& task, Partition start, std::string method, double bound);

  // Keeps `partition` if it obeys the constraints and is better. Returns its value, or minus
  // infinity if it breaks a constraint.
  double Offer(Partition partition, const char* method);

  // Records that nothing is worth more than `bound`. If that settles it, `method` gets the credit.
  void Bound(double bound, const char* method);

  // Whether the value meets the bound, up to rounding.
  bool solved() const;
  double value() const;
  double bound() const;
  Partition partition() const;
  Grouping Result() const;

  // The least difference between values near `value` that is more than rounding.
  static double Resolution(double value);

 private:
  Task task_;
  mutable std::mutex mutex_;
  Grouping best_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace partita::solve
