#include "server/store/keyed_semaphore.h"

#include <chrono>

namespace partita::store {

absl::StatusOr<KeyedSemaphore::Permit> KeyedSemaphore::Enter(const std::string& name) {
  std::unique_lock lock(mutex_);
  auto& entry = *lanes_.try_emplace(name).first;
  Lane& lane = entry.second;
  ++lane.waiting;
  const bool free =
      lane.freed.wait_for(lock, std::chrono::seconds(10), [&] { return lane.inside < most_; });
  --lane.waiting;
  if (!free) return absl::UnavailableError("every connection to the database is busy");
  ++lane.inside;
  return Permit(&entry.first, Leave{this});
}

void KeyedSemaphore::Leave::operator()(const std::string* name) const {
  const std::lock_guard lock(semaphore->mutex_);
  const auto entry = semaphore->lanes_.find(*name);
  Lane& lane = entry->second;
  lane.freed.notify_one();
  if (--lane.inside + lane.waiting == 0) semaphore->lanes_.erase(entry);
}

}  // namespace partita::store
