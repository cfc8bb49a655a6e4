#include "base/thread_pool.h"

#include <algorithm>
#include <chrono>
#include <system_error>
#include <utility>

namespace partita {
namespace {

constexpr std::chrono::seconds kLongestIdle{30};
constexpr std::chrono::milliseconds kLongestStall{1};

}  // namespace

ThreadPool::ThreadPool()
    : usual_threads_(std::max(1, static_cast<int>(std::thread::hardware_concurrency() / 2))),
      watcher_([this] { Watch(); }) {}

ThreadPool::~ThreadPool() {
  std::unique_lock lock(mutex_);
  stopping_ = true;
  called_.notify_all();
  changed_.notify_all();
  lock.unlock();
  watcher_.join();
}

void ThreadPool::Run(std::function<void()> task) {
  const std::lock_guard lock(mutex_);
  Add(std::move(task));
}

bool ThreadPool::TryRun(std::function<void()> task, size_t most) {
  const std::lock_guard lock(mutex_);
  if (stopping_ || tasks_.size() + running_ >= most) return false;
  Add(std::move(task));
  return true;
}

void ThreadPool::Add(std::function<void()> task) {
  tasks_.push_back(std::move(task));
  if (lively_ < usual_threads_) CallAThread();
  if (tasks_.size() > static_cast<size_t>(calls_) && !std::exchange(watching_, true))
    changed_.notify_all();
}

// If no thread can be made, the watcher tries again.
void ThreadPool::CallAThread() {
  if (idle_ > 0) {
    --idle_;
    ++calls_;
    called_.notify_one();
  } else {
    try {
      std::thread(&ThreadPool::Work, this).detach();
    } catch (const std::system_error&) {
      return;
    }
    ++threads_;
  }
  ++lively_;
}

void ThreadPool::Work() {
  std::unique_lock lock(mutex_);
  do {
    while (!tasks_.empty()) {
      std::function<void()> task = std::move(tasks_.front());
      tasks_.pop_front();
      const int64_t stalls = stalls_;
      ++started_;
      ++running_;
      lock.unlock();
      std::exchange(task, nullptr)();
      lock.lock();
      --running_;
      if (stalls_ != stalls) ++lively_;
      if (lively_ > usual_threads_) break;
    }
    --lively_;
    ++idle_;
    called_.wait_for(lock, kLongestIdle, [&] { return calls_ > 0 || stopping_; });
  } while (calls_ > 0 && calls_-- > 0);
  --idle_;
  --threads_;
  changed_.notify_all();
}

void ThreadPool::Watch() {
  std::unique_lock lock(mutex_);
  const auto over = [&] { return stopping_ && threads_ == 0 && tasks_.empty(); };
  for (size_t helpers = 1; !over();) {
    if (tasks_.empty()) {
      watching_ = false;
      changed_.wait(lock, [&] { return watching_ || !tasks_.empty() || over(); });
      watching_ = true;
    }
    const int64_t started = started_;
    changed_.wait_for(lock, kLongestStall, over);
    if (tasks_.empty() || started_ > started + static_cast<int64_t>(helpers / 2)) {
      helpers = 1;
      continue;
    }
    // Every task that is running now counts as a long one. While stalls go on, the tasks must all
    // be blocking, so twice as many threads are called each time.
    ++stalls_;
    lively_ = threads_ - idle_ - running_;
    for (size_t i = 0; i < std::min(helpers, tasks_.size()); ++i) CallAThread();
    helpers = std::min<size_t>(2 * helpers, 64);
  }
}

}  // namespace partita
