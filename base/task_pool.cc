#include "base/task_pool.h"

#include <sys/resource.h>
#include <unistd.h>

#include <chrono>
#include <future>
#include <utility>

namespace partita {

namespace {

std::atomic<void (*)(const char*)> error_report = nullptr;

// On Linux, niceness belongs to a thread, and only a privileged one can take it back.
void LowerThreadPriority() {
  setpriority(PRIO_PROCESS, gettid(), getpriority(PRIO_PROCESS, getpid()) + 10);
}

void CatchingErrors(const std::function<void()>& task) {
  try {
    task();
  } catch (const std::exception& error) {
    if (const auto report = error_report.load()) report(error.what());
  }
}

}  // namespace

void TaskPool::ReportErrorsTo(void (*report)(const char*)) { error_report = report; }

void RunAtLowPriority(const std::function<void()>& work) {
  std::async(std::launch::async, [&] {
    LowerThreadPriority();
    work();
  }).get();
}

TaskPool::TaskPool(int threads, Priority priority) {
  for (int i = 0; i < threads; ++i) threads_.emplace_back([this, priority] { Work(priority); });
}

TaskPool::~TaskPool() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  changed_.notify_all();
  for (std::thread& thread : threads_) thread.join();
}

void TaskPool::Schedule(double delay_seconds, std::function<void()> task) {
  const std::lock_guard lock(mutex_);
  tasks_.emplace(StopSignal::Now() + delay_seconds, std::move(task));
  changed_.notify_all();
}

void TaskPool::Repeat(std::function<double()> task, double delay_seconds) {
  Schedule(delay_seconds, [this, task = std::move(task)] {
    double delay = 1;
    CatchingErrors([&] { delay = task(); });
    Repeat(task, delay);
  });
}

void TaskPool::Work(Priority priority) {
  if (priority == Priority::kLow) LowerThreadPriority();
  std::unique_lock lock(mutex_);
  while (!stopping_) {
    const double wait = tasks_.empty() ? 3600 : tasks_.begin()->first - StopSignal::Now();
    if (wait > 0) {
      changed_.wait_for(lock, std::chrono::duration<double>(wait));
      continue;
    }
    auto due = tasks_.extract(tasks_.begin());
    lock.unlock();
    CatchingErrors(due.mapped());
    due = {};
    lock.lock();
  }
}

}  // namespace partita
