// Keeps apart the proposals of one session that are being worked on at the same time.
#pragma once

#include <cstdint>
#include <mutex>

#include "absl/base/thread_annotations.h"

namespace partita::session {

// It is thread-safe.
class ProposalQueue {
 public:
  // A guess at the number of a proposal's round, which seeds its randomness. It is the true number
  // for a call that is on its own, and differs between calls that overlap.
  class Ticket {
   public:
    Ticket(ProposalQueue& queue, int64_t last_round) : queue_(queue) {
      const std::lock_guard lock(queue.mutex_);
      round_ = queue.last_ticket_ =
          1 + (queue.tickets_++ > 0 && queue.last_ticket_ > last_round ? queue.last_ticket_
                                                                       : last_round);
    }
    Ticket(const Ticket&) = delete;
    ~Ticket() {
      const std::lock_guard lock(queue_.mutex_);
      --queue_.tickets_;
    }

    int64_t round() const { return round_; }

   private:
    ProposalQueue& queue_;
    int64_t round_;
  };

  // It is held from start to commit by a proposal that depends on the one before. Writes never wait
  // for it.
  std::timed_mutex& turn() { return turn_; }

 private:
  std::timed_mutex turn_;
  std::mutex mutex_;
  int tickets_ ABSL_GUARDED_BY(mutex_) = 0;
  int64_t last_ticket_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace partita::session
