// Threads for work that blocks, such as a call that waits for the database.
#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <vector>

#include "absl/base/thread_annotations.h"

namespace partita {

// Starts each task at once, on a thread of its own. Threads are made as they are needed, reused
// while they are warm, and ended when they have been idle for a while. It is thread-safe.
class ThreadPool {
 public:
  explicit ThreadPool(int most_threads) : most_threads_(most_threads) {}

  // Waits for the tasks that are running.
  ~ThreadPool();

  // Returns false, and drops the task, if no thread can be had. The task must not throw.
  bool TryRun(std::function<void()> task);

 private:
  struct IdleThread {
    std::condition_variable woken;
    std::function<void()> task;
  };

  void Work(std::function<void()> task);

  const int most_threads_;
  std::mutex mutex_;
  std::condition_variable thread_ended_;
  std::vector<IdleThread*> idle_ ABSL_GUARDED_BY(mutex_);  // The warmest is last.
  int threads_ ABSL_GUARDED_BY(mutex_) = 0;
  bool stopping_ ABSL_GUARDED_BY(mutex_) = false;
};

}  // namespace partita
