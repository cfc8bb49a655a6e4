#include "server/rpc/handlers/watch_hub.h"

#include <algorithm>
#include <utility>

#include "base/errors.h"
#include "base/random.h"
#include "server/rpc/convert/convert.h"
#include "server/rpc/pipeline/call_pipeline.h"
#include "server/session/queries/status.h"

namespace partita::rpc {
namespace {

// The API promises at most five messages a second.
constexpr double kIntervalSeconds = 0.2;
// A session with thousands of watchers is sent less often, so that they cost other calls little.
constexpr double kSecondsPerMessage = 0.001;
// With two, one slow fit does not hold up every other session's watchers.
constexpr int kRefreshThreads = 2;
// A topic has this update time during a refresh, unless a watcher joins.
constexpr int64_t kRefreshing = -1;

}  // namespace

WatchHub::WatchHub(session::SessionManager& sessions, auth::KeyManager& keys)
    : sessions_(sessions),
      keys_(keys),
      refreshes_(kRefreshThreads, TaskPool::Priority::kLow),
      clock_(1, TaskPool::Priority::kNormal) {
  clock_.Repeat([this] {
    EndUnwanted();
    RefreshChanged();
    return kIntervalSeconds;
  });
}

void WatchHub::Add(const store::SessionKey& key, const RpcPtr& rpc) {
  const absl::StatusOr<api::SessionView> view =
      session::GetSession(sessions_, key, rpc->call().stop);
  if (!view.ok()) return rpc->Finish(view.status());
  const std::string message = ToProto(key.tenant, *view).SerializeAsString();
  rpc->transport().WriteLatest(message);
  const std::lock_guard lock(mutex_);
  if (stopped_) return rpc->Finish(ServerStopping());
  Topic& topic = topics_[key];
  topic.watchers.push_back({rpc, view->uid, view->update_time, Fingerprint(message)});
  topic.update_time = 0;
}

void WatchHub::Stop() {
  const std::lock_guard lock(mutex_);
  stopped_ = true;
  for (const auto& [key, topic] : topics_) {
    for (const Watcher& watcher : topic.watchers) watcher.rpc->Finish(ServerStopping());
  }
  topics_.clear();
}

// A watch ends when its caller has gone, or its key has been revoked.
void WatchHub::EndUnwanted() {
  const auto key_of = [](const Watcher& watcher) {
    return watcher.rpc->transport().Header("authorization");
  };
  absl::flat_hash_map<std::string, absl::Status> verdicts;
  std::unique_lock lock(mutex_);
  for (const auto& [key, topic] : topics_) {
    for (size_t i = 0; keys_.enabled() && i < topic.watchers.size(); ++i)
      verdicts[key_of(topic.watchers[i])];
  }
  lock.unlock();
  for (auto& [authorization, verdict] : verdicts) verdict = keys_.Identify(authorization).status();
  lock.lock();
  const auto ends = [&](const Watcher& watcher) {
    absl::Status why = keys_.enabled() ? verdicts[key_of(watcher)] : absl::OkStatus();
    if (watcher.rpc->transport().over()) why = absl::CancelledError("the call was cancelled");
    if (!why.ok()) watcher.rpc->Finish(why);
    return !why.ok();
  };
  for (auto& [key, topic] : topics_) std::erase_if(topic.watchers, ends);
  absl::erase_if(topics_, [](const auto& entry) { return entry.second.watchers.empty(); });
}

void WatchHub::RefreshChanged() {
  std::vector<int64_t> uids;
  std::unique_lock lock(mutex_);
  for (const auto& [key, topic] : topics_) uids.push_back(topic.uid);
  lock.unlock();
  // If the store fails, every session counts as changed, and its refresh reports the error.
  const auto times = sessions_.store().UpdateTimes(uids);
  lock.lock();
  for (auto& [key, topic] : topics_) {
    const bool unchanged = times.ok() && topic.update_time != 0 && times->contains(topic.uid) &&
                           times->at(topic.uid) == topic.update_time;
    if (unchanged || StopSignal::Now() < topic.next_refresh) continue;
    topic.next_refresh = kInfinity;
    topic.update_time = kRefreshing;
    refreshes_.Schedule(0, [this, watched = key] { Refresh(watched); });
  }
}

void WatchHub::Refresh(const store::SessionKey& key) {
  absl::StatusOr<api::SessionView> view;
  try {
    view = session::GetSession(sessions_, key, refreshes_.stop());
  } catch (const std::exception& error) {
    view = absl::InternalError(error.what());
  }
  const std::string message = view.ok() ? ToProto(key.tenant, *view).SerializeAsString() : "";
  const uint64_t hash = Fingerprint(message);
  std::vector<RpcPtr> to_tell;
  {
    const std::lock_guard lock(mutex_);
    const auto found = topics_.find(key);
    if (found == topics_.end()) return;
    Topic& topic = found->second;
    if (!view.ok()) {
      for (const Watcher& watcher : topic.watchers) watcher.rpc->Finish(view.status());
      return topics_.erase(found);
    }
    // Uids only grow, so a lower one is of a session whose name has been used again.
    std::erase_if(topic.watchers, [&](const Watcher& watcher) {
      if (watcher.uid < view->uid)
        watcher.rpc->Finish(
            WithReason(absl::NotFoundError("the session was deleted"), "SESSION_NOT_FOUND"));
      return watcher.uid < view->uid;
    });
    // Someone who joined meanwhile may have seen a later state, so they wait for the next refresh.
    const bool joined = topic.update_time != kRefreshing;
    for (Watcher& watcher : topic.watchers) {
      if (watcher.hash == hash || (joined && watcher.update_time > view->update_time)) continue;
      watcher.update_time = view->update_time;
      watcher.hash = hash;
      to_tell.push_back(watcher.rpc);
    }
    topic.uid = view->uid;
    topic.update_time = view->settled && !joined ? view->update_time : 0;
    topic.next_refresh =
        StopSignal::Now() + kSecondsPerMessage * static_cast<double>(to_tell.size());
  }
  for (const RpcPtr& rpc : to_tell) rpc->transport().WriteLatest(message);
}

}  // namespace partita::rpc
