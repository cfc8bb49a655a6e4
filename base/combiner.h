#pragma once

#include <algorithm>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <span>
#include <vector>

namespace partita {

// Lets concurrent callers share expensive work, such as a commit. One batch runs at a time, on the
// thread of one of its callers, and holds the jobs that queued up while the last one ran.
template <typename Job>
class Combiner {
 public:
  enum class Company { kShared, kAlone };

  // Returns when some caller's `process(std::span<Job* const>)` has dealt with `job`.
  template <typename Process>
  void Run(Job& job, Company company, Process process) {
    Waiter self{&job, company};
    std::unique_lock lock(mutex_);
    queue_.push_back(&self);
    self.wake.wait(lock, [&] { return self.done || queue_.front() == &self; });
    if (self.done) return;

    std::vector<Job*> batch = {&job};
    while (company == Company::kShared && batch.size() < std::min(kLargestBatch, queue_.size()) &&
           queue_[batch.size()]->company == Company::kShared) {
      batch.push_back(queue_[batch.size()]->job);
    }
    lock.unlock();
    process(std::span<Job* const>(batch));
    lock.lock();

    if (queue_.size() > batch.size()) queue_[batch.size()]->wake.notify_one();
    for (size_t i = 0; i < batch.size(); ++i) {
      queue_.front()->done = true;
      queue_.front()->wake.notify_one();
      queue_.pop_front();
    }
  }

 private:
  static constexpr size_t kLargestBatch = 256;

  struct Waiter {
    Job* job;
    Company company;
    bool done = false;
    std::condition_variable wake;
  };

  std::mutex mutex_;
  std::deque<Waiter*> queue_;  // The running batch is at the front.
};

}  // namespace partita
