// Runs work in the background: once after a delay, or again and again.
#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>
#include <thread>
#include <vector>

#include "absl/base/thread_annotations.h"
#include "base/stop_signal.h"

namespace partita {

// Runs `work` on a thread that gives way to those that answer calls, as do any that it starts, and
// waits for it. An exception is passed on.
void RunAtLowPriority(const std::function<void()>& work);

// A fixed number of threads that take tasks in the order in which they fall due. It is thread-safe.
class TaskPool {
 public:
  enum class Priority { kNormal, kLow };

  TaskPool(int threads, Priority priority);

  // Drops the tasks that have not started, and waits for the others.
  ~TaskPool();

  // A task that throws is given up, and the process goes on. This sets, for all pools, who is told.
  static void ReportErrorsTo(void (*report)(const char* error));

  void Schedule(double delay_seconds, std::function<void()> task);

  // Runs `task` now, and again each time after the number of seconds that it returns. If it
  // throws, it runs again a second later.
  void Repeat(std::function<double()> task, double delay_seconds = 0);

  // Fires when the destructor starts, so that a long task can give up.
  StopSignal stop() const {
    return StopSignal([this] { return stopping_.load(); });
  }

 private:
  void Work(Priority priority);

  std::mutex mutex_;
  std::condition_variable changed_;
  std::multimap<double, std::function<void()>> tasks_ ABSL_GUARDED_BY(mutex_);  // By due time.
  std::atomic<bool> stopping_ = false;
  std::vector<std::thread> threads_;
};

}  // namespace partita
