#include "server/readiness.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "server/telemetry/log.h"

namespace partita::server {
namespace {

constexpr double kIntervalSeconds = 0.5;
// The largest write that the limits allow holds up a trial for about half of this.
constexpr double kPatienceSeconds = 5;

}  // namespace

Readiness::Readiness(store::Store& store, Report report)
    : store_(store), report_(std::move(report)), threads_(2, TaskPool::Priority::kNormal) {
  threads_.Repeat([this] {
    Probe();
    return kIntervalSeconds;
  });
  threads_.Repeat([this] {
    const std::lock_guard lock(mutex_);
    if (probing_since_ > 0 && StopSignal::Now() > probing_since_ + kPatienceSeconds)
      Publish(absl::UnavailableError("it has not answered a trial write"));
    return kIntervalSeconds;
  });
}

void Readiness::Probe() {
  std::unique_lock lock(mutex_);
  if (draining_) return;
  probing_since_ = StopSignal::Now();
  lock.unlock();
  const absl::Status status = store_.TryWriting();
  lock.lock();
  probing_since_ = 0;
  Publish(status);
}

void Readiness::Publish(const absl::Status& store_status) {
  const bool works = store_status.ok();
  report_(works && !draining_, works);
  if (std::exchange(store_works_, works) == works) return;
  telemetry::Log(works ? telemetry::LogLevel::kInfo : telemetry::LogLevel::kError,
                 works ? "the database is back"
                       : absl::StrCat("the database cannot be used: ", store_status.message()));
}

void Readiness::Drain() {
  const std::lock_guard lock(mutex_);
  draining_ = true;
  report_(false, store_works_);
}

}  // namespace partita::server
