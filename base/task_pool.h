#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>
#include <thread>
#include <vector>

#include "base/stop_signal.h"

namespace partita {

// Makes the calling thread, and any that it starts, give way to the threads that answer calls.
void LowerThreadPriority();

// Runs tasks on a few threads of low priority. Thread-safe.
class TaskPool {
 public:
  explicit TaskPool(int threads);

  // Drops the tasks that have not started, and waits for the others.
  ~TaskPool();

  void Schedule(double delay_seconds, std::function<void()> task);

  // Fires when the destructor starts.
  StopSignal stop() const {
    return StopSignal([this] { return stopping_.load(); });
  }

 private:
  void Work();

  std::mutex mutex_;
  std::condition_variable changed_;
  std::multimap<double, std::function<void()>> tasks_;  // By when they are due.
  std::atomic<bool> stopping_ = false;
  std::vector<std::thread> threads_;
};

}  // namespace partita
