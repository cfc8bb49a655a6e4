#include "base/thread_pool.h"

#include <system_error>
#include <thread>
#include <utility>

namespace partita {
namespace {

constexpr std::chrono::seconds kLongestIdle{30};

}  // namespace

ThreadPool::~ThreadPool() {
  std::unique_lock lock(mutex_);
  stopping_ = true;
  for (IdleThread* thread : idle_) thread->woken.notify_one();
  thread_ended_.wait(lock, [&] { return threads_ == 0; });
}

bool ThreadPool::TryRun(std::function<void()> task) {
  const std::lock_guard lock(mutex_);
  if (stopping_) return false;
  if (!idle_.empty()) {
    idle_.back()->task = std::move(task);
    idle_.back()->woken.notify_one();
    idle_.pop_back();
    return true;
  }
  if (threads_ == most_threads_) return false;
  try {
    std::thread(&ThreadPool::Work, this, std::move(task)).detach();
  } catch (const std::system_error&) {
    return false;
  }
  ++threads_;
  return true;
}

void ThreadPool::Work(std::function<void()> task) {
  IdleThread self{.task = std::move(task)};
  std::unique_lock lock(mutex_, std::defer_lock);
  while (true) {
    std::exchange(self.task, nullptr)();
    lock.lock();
    idle_.push_back(&self);
    self.woken.wait_for(lock, kLongestIdle, [&] { return self.task != nullptr || stopping_; });
    if (self.task == nullptr) break;
    lock.unlock();
  }
  std::erase(idle_, &self);
  --threads_;
  thread_ended_.notify_all();
}

}  // namespace partita
