#include "server/admission/quotas.h"

#include <algorithm>

#include "base/errors.h"
#include "base/stop_signal.h"

namespace partita::admission {
namespace {

absl::Status OverLimit(double limit, const char* what, const char* reason) {
  return WithReason(absl::ResourceExhaustedError(absl::StrCat(
                        "the tenant is at its limit of ", limit, " ", what, "; try again later")),
                    reason);
}

}  // namespace

Quotas::Usage& Quotas::Settle(const std::string& tenant) {
  Usage& usage = usage_[tenant];
  const double now = StopSignal::Now();
  const double passed = now - std::exchange(usage.as_of, now);
  usage.calls = std::max(0.0, usage.calls - passed * options_.calls_per_second);
  usage.solver_seconds =
      std::max(0.0, usage.solver_seconds - passed * options_.solver_seconds_per_minute / 60);
  return usage;
}

absl::StatusOr<Quotas::Hold> Quotas::Enter(const std::string& tenant, Lane lane) {
  const auto at = static_cast<int>(lane);
  const std::lock_guard lock(mutex_);
  Usage& usage = Settle(tenant);
  const int cost = lane == Lane::kUnidentified ? 0 : 1;
  if (usage.calls + cost > std::max(1.0, options_.calls_per_second))
    return OverLimit(options_.calls_per_second, "calls a second", "RATE_LIMIT");
  const bool watch = lane == Lane::kWatch;
  const int most_own = watch ? options_.most_tenant_watches : options_.most_tenant_calls;
  if (usage.under_way[at] >= most_own) {
    return OverLimit(most_own, watch ? "watches" : "calls at once", "CONCURRENCY_LIMIT");
  }
  if (under_way_[at] >= (watch ? options_.most_watches : options_.most_calls)) {
    return WithReason(absl::UnavailableError("the server is overloaded; try again later"),
                      "OVERLOADED");
  }
  usage.calls += cost;
  ++usage.under_way[at];
  ++under_way_[at];
  return Hold([this, &usage, at] {
    const std::lock_guard leaving(mutex_);
    --usage.under_way[at];
    --under_way_[at];
  });
}

absl::StatusOr<Quotas::Hold> Quotas::ReserveSolver(const std::string& tenant, double seconds) {
  const std::lock_guard lock(mutex_);
  Usage& usage = Settle(tenant);
  if (usage.solver_seconds > 0 &&
      usage.solver_seconds + seconds > options_.solver_seconds_per_minute) {
    return OverLimit(options_.solver_seconds_per_minute, "solver seconds a minute",
                     "SOLVER_TIME_LIMIT");
  }
  usage.solver_seconds += seconds;
  return Hold([this, &usage, due = StopSignal::Now() + seconds] {
    const std::lock_guard leaving(mutex_);
    usage.solver_seconds = std::max(0.0, usage.solver_seconds + StopSignal::Now() - due);
  });
}

void Quotas::Prune() {
  const std::lock_guard lock(mutex_);
  absl::erase_if(usage_, [&](const auto& entry) {
    const Usage& usage = Settle(entry.first);
    return usage.under_way[0] + usage.under_way[1] + usage.under_way[2] == 0 &&
           usage.calls + usage.solver_seconds == 0;
  });
}

}  // namespace partita::admission
