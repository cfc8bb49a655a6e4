// Limits what one tenant may take of the server: calls at once, calls a second, and solver time.
#pragma once

#include <functional>
#include <mutex>
#include <string>
#include <utility>

#include "absl/base/thread_annotations.h"
#include "absl/container/node_hash_map.h"
#include "absl/status/statusor.h"

namespace partita::admission {

struct QuotaOptions {
  // How many may be under way at once: in the server, and for one tenant.
  int most_calls = 512;
  int most_tenant_calls = 128;
  int most_watches = 20'000;
  int most_tenant_watches = 10'000;

  double calls_per_second = 50'000;        // For each tenant, with a burst of one second's worth.
  double solver_seconds_per_minute = 600;  // For each tenant, with a burst of one minute's worth.
};

// Keeps one tenant from using up the server. Every refusal is immediate. Thread-safe.
class Quotas {
 public:
  // Gives back what it holds when it goes.
  class Hold {
   public:
    explicit Hold(std::function<void()> release) : release_(std::move(release)) {}
    Hold(Hold&& other) noexcept : release_(std::exchange(other.release_, nullptr)) {}
    ~Hold() {
      if (release_) release_();
    }

   private:
    std::function<void()> release_;
  };

  // kUnidentified is for an upload that has yet to name its tenant. It will enter another lane, so
  // it does not count towards the rate.
  enum class Lane { kCall = 0, kWatch = 1, kUnidentified = 2 };

  explicit Quotas(const QuotaOptions& options) : options_(options) {}

  // ResourceExhausted if the tenant is over a limit; Unavailable if the whole server is.
  absl::StatusOr<Hold> Enter(const std::string& tenant, Lane lane);

  // Sets aside `seconds` of the tenant's solver time, and in the end charges the time that passed.
  // The tenant must have entered.
  absl::StatusOr<Hold> ReserveSolver(const std::string& tenant, double seconds);

  // Forgets the tenants whose allowances are whole again.
  void Prune();

 private:
  struct Usage {
    int under_way[3] = {};  // By lane.
    double calls = 0;       // These two are debts, which time pays off.
    double solver_seconds = 0;
    double as_of = 0;
  };

  Usage& Settle(const std::string& tenant);

  const QuotaOptions options_;
  std::mutex mutex_;
  absl::node_hash_map<std::string, Usage> usage_ ABSL_GUARDED_BY(mutex_);
  int under_way_[3] ABSL_GUARDED_BY(mutex_) = {};
};

}  // namespace partita::admission
