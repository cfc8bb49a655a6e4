#include "base/task_pool.h"

#include <sched.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <chrono>
#include <future>
#include <utility>

namespace partita {

namespace {

std::atomic<void (*)(const char*)> error_report = nullptr;

// On Linux, niceness belongs to a thread, and only a privileged one can take it back. At the lowest
// priority, a search on a busy machine would get so few turns that it overran its deadline.
//
// Since Linux 6.12, a thread that asks for a long time slice is also interrupted as soon as another
// wakes. That halves the slowest calls beside a search, and earlier versions ignore it.
void LowerThreadPriority() {
  constexpr int kExtraNiceness = 10;
  constexpr uint64_t kSliceNanoseconds = 100'000'000;  // The longest that Linux allows.
  const int niceness = getpriority(PRIO_PROCESS, getpid()) + kExtraNiceness;
  setpriority(PRIO_PROCESS, gettid(), niceness);
  // This is the kernel's sched_attr, which Debian 12's C library does not declare.
  struct {
    uint32_t size = sizeof(*this);
    uint32_t policy = SCHED_OTHER;
    uint64_t flags = 0;
    int32_t nice;
    uint32_t priority = 0;
    uint64_t runtime = kSliceNanoseconds;
    uint64_t deadline = 0;
    uint64_t period = 0;
  } attributes{.nice = niceness};
  if (sched_getscheduler(0) == SCHED_OTHER) syscall(SYS_sched_setattr, 0, &attributes, 0);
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
