#pragma once

#include <algorithm>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <span>
#include <vector>

#include "absl/base/thread_annotations.h"

namespace partita {

// Lets concurrent callers share expensive work, such as a commit. One batch runs at a time, on the
// thread of one of its callers, and holds the jobs that queued up while the last one ran.
template <typename Job>
class GroupCommit {
 public:
  enum class Sharing { kShared, kAlone };

  // Returns when some caller's `process(std::span<Job* const>)` has dealt with `job`. An exception
  // from it ends the program, since the other callers would otherwise wait for ever.
  template <typename Process>
  void Run(Job& job, Sharing sharing, Process process) noexcept {
    Waiter self{&job, sharing};
    if (JoinAtFront(self) || self.Wait() == Call::kLead) {
      const std::vector<Job*> batch = BatchAtFront();
      process(std::span<Job* const>(batch));
      HandOver(batch.size());
    }
    // Each wakes the next. All at once, they would keep the next batch from the processors.
    if (self.follower != nullptr) self.follower->Wake(Call::kDone);
  }

 private:
  static constexpr size_t kLargestBatch = 256;

  enum class Call { kNone, kLead, kDone };

  struct Waiter {
    Call Wait() {
      std::unique_lock lock(mutex);
      called.wait(lock, [&] { return call != Call::kNone; });
      return call;
    }

    // Notifies under the lock, since the waiter may be gone as soon as it is released.
    void Wake(Call why) {
      const std::lock_guard lock(mutex);
      call = why;
      called.notify_one();
    }

    Job* job;
    Sharing sharing;
    Waiter* follower = nullptr;  // In the same batch.
    std::mutex mutex;
    Call call ABSL_GUARDED_BY(mutex) = Call::kNone;
    std::condition_variable called;
  };

  bool JoinAtFront(Waiter& waiter) {
    const std::lock_guard lock(mutex_);
    queue_.push_back(&waiter);
    return queue_.size() == 1;
  }

  void HandOver(size_t served) {
    std::unique_lock lock(mutex_);
    for (size_t i = 1; i < served; ++i) queue_[i - 1]->follower = queue_[i];
    queue_.erase(queue_.begin(), queue_.begin() + static_cast<int>(served));
    Waiter* next = queue_.empty() ? nullptr : queue_.front();
    lock.unlock();
    if (next != nullptr) next->Wake(Call::kLead);
  }

  std::vector<Job*> BatchAtFront() {
    const std::lock_guard lock(mutex_);
    std::vector<Job*> batch = {queue_.front()->job};
    while (queue_.front()->sharing == Sharing::kShared &&
           batch.size() < std::min(kLargestBatch, queue_.size()) &&
           queue_[batch.size()]->sharing == Sharing::kShared) {
      batch.push_back(queue_[batch.size()]->job);
    }
    return batch;
  }

  std::mutex mutex_;
  std::deque<Waiter*> queue_ ABSL_GUARDED_BY(mutex_);  // The running batch is at the front.
};

}  // namespace partita
