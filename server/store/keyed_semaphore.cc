#include "server/store/keyed_semaphore.h"

#include <chrono>

namespace partita {

absl::StatusOr<Turnstile::Turn> Turnstile::Enter(const std::string& name) {
  std::unique_lock lock(mutex_);
  auto& entry = *lanes_.try_emplace(name).first;
  Lane& lane = entry.second;
  ++lane.waiting;
  const bool free =
      lane.freed.wait_for(lock, std::chrono::seconds(10), [&] { return lane.inside < most_; });
  --lane.waiting;
  if (!free) return absl::UnavailableError("every connection to the database is busy");
  ++lane.inside;
  return Turn(&entry.first, Leave{this});
}

void Turnstile::Leave::operator()(const std::string* name) const {
  const std::lock_guard lock(turnstile->mutex_);
  const auto entry = turnstile->lanes_.find(*name);
  Lane& lane = entry->second;
  lane.freed.notify_one();
  if (--lane.inside + lane.waiting == 0) turnstile->lanes_.erase(entry);
}

}  // namespace partita
