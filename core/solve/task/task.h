// What the solving methods share: the task, the best answer so far, and a budget of work.
#pragma once

#include <cstdint>
#include <mutex>
#include <string>
#include <utility>

#include "base/stop_signal.h"
#include "core/problem/objective.h"
#include "core/problem/parties.h"

namespace partita::solve {

// A problem in which everyone is placed and the sizes are settled. It owns nothing.
struct Task {
  const Compatibility& weights;
  Objective objective;
  Shape shape;
  const Parties& parties;
};

// How a yes-or-no search ended.
enum class Verdict { kFound, kImpossible, kUnknown };

struct SearchResult {
  Verdict verdict = Verdict::kUnknown;
  Partition partition;  // If found.
};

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
  Grouping best_;
};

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
