#include "server/session/runtime/session_cache.h"

#include <algorithm>
#include <limits>
#include <vector>

namespace partita::session {

std::shared_ptr<LiveSession> SessionCache::Get(const store::SessionKey& key) {
  const std::lock_guard lock(mutex_);
  Entry& entry = entries_[key];
  if (entry.session == nullptr) entry.session = std::make_shared<LiveSession>(key, context_);
  entry.last_use = StopSignal::Now();
  return entry.session;
}

void SessionCache::Forget(const store::SessionKey& key) {
  std::shared_ptr<LiveSession> dropped;  // Freed after the lock.
  const std::lock_guard lock(mutex_);
  const auto found = entries_.find(key);
  if (found == entries_.end()) return;
  if (found->second.session.use_count() > 1) return found->second.session->Doubt();
  dropped = std::move(found->second.session);
  entries_.erase(found);
}

size_t SessionCache::Evict(double idle_seconds, size_t most, size_t most_bytes) {
  std::vector<std::shared_ptr<LiveSession>> dropped;  // Freed after the lock.
  const std::lock_guard lock(mutex_);
  const double idle_since = StopSignal::Now() - idle_seconds;
  double cutoff = -std::numeric_limits<double>::infinity();
  std::vector<std::pair<double, size_t>> uses;
  for (const auto& [key, entry] : entries_)
    uses.emplace_back(entry.last_use, entry.session->bytes());
  std::sort(uses.begin(), uses.end(), std::greater<>());
  size_t bytes = 0;
  for (size_t kept = 0; kept < uses.size(); ++kept) {
    bytes += uses[kept].second;
    if (kept < most && (kept == 0 || bytes <= most_bytes)) continue;
    cutoff = uses[kept].first;
    break;
  }
  absl::erase_if(entries_, [&](const auto& item) {
    const Entry& entry = item.second;
    const bool idle = entry.last_use <= idle_since && !entry.session->showed_harm();
    if ((!idle && entry.last_use > cutoff) || entry.session.use_count() > 1) return false;
    dropped.push_back(entry.session);
    return true;
  });
  return dropped.size();
}

size_t SessionCache::size() const {
  const std::lock_guard lock(mutex_);
  return entries_.size();
}

std::vector<std::weak_ptr<LiveSession>> SessionCache::All() const {
  const std::lock_guard lock(mutex_);
  std::vector<std::weak_ptr<LiveSession>> all;
  for (const auto& [key, entry] : entries_) all.emplace_back(entry.session);
  return all;
}

}  // namespace partita::session
