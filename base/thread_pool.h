// Threads for work that is mostly short, but may block, as a call that waits for the database does.
#pragma once

#include <condition_variable>
#include <cstdint>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>

#include "absl/base/thread_annotations.h"

namespace partita {

// A few threads take the tasks one after another, since waking a thread for each would cost more
// than most tasks do. Whenever a millisecond passes in which no waiting task has started, more
// threads join in, so a task that blocks holds up no other. Threads end when they have been idle
// for a while.
//
// It is thread-safe.
class ThreadPool {
 public:
  ThreadPool();

  // Waits for all the tasks, those that they add included.
  ~ThreadPool();

  // The task must not throw.
  void Run(std::function<void()> task);

  // The same, but returns false and drops the task if `most` are waiting or running already.
  bool TryRun(std::function<void()> task, size_t most);

 private:
  void Add(std::function<void()> task);
  void CallAThread();
  void Work();
  void Watch();

  const int usual_threads_;
  std::mutex mutex_;
  std::condition_variable called_;
  std::condition_variable changed_;  // For the watcher and the destructor.
  std::deque<std::function<void()>> tasks_ ABSL_GUARDED_BY(mutex_);
  int threads_ ABSL_GUARDED_BY(mutex_) = 0;
  int idle_ ABSL_GUARDED_BY(mutex_) = 0;   // The threads that are asleep, and have not been called.
  int calls_ ABSL_GUARDED_BY(mutex_) = 0;  // Those that have been called, and have yet to wake.
  int running_ ABSL_GUARDED_BY(mutex_) = 0;  // Tasks.
  // The threads that are awake, without those whose task the watcher has found to be a long one.
  int lively_ ABSL_GUARDED_BY(mutex_) = 0;
  int64_t stalls_ ABSL_GUARDED_BY(mutex_) = 0;
  int64_t started_ ABSL_GUARDED_BY(mutex_) = 0;
  bool watching_ ABSL_GUARDED_BY(mutex_) = false;
  bool stopping_ ABSL_GUARDED_BY(mutex_) = false;
  std::thread watcher_;
};

}  // namespace partita
