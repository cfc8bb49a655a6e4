#pragma once

#include <map>
#include <memory>

#include "server/session/sessions.h"
#include "tests/support/stores.h"

namespace partita::testing {

// One session whose member "m7" has the true score 1 + 7 % 10, and so on.
class SessionFixture : public OnBothStores {
 protected:
  void SetUp() override {
    OnBothStores::SetUp();
    if (store_ != nullptr) Restart();
  }

  void Restart() {
    sessions_ = std::make_unique<session::Sessions>(
        *store_, session::SessionsOptions{.idle_time = absl::ZeroDuration()});
  }

  static api::Ids Roster(int count) {
    api::Ids ids;
    for (int i = 0; i < count; ++i) ids.push_back(absl::StrCat("m", i));
    return ids;
  }

  static double TrueHappiness(const api::Ids& group) {
    double mean = 0;
    for (const std::string& id : group)
      mean += (1 + std::stoi(id.substr(1)) % 10) / static_cast<double>(group.size());
    return mean * mean;
  }

  void Create(int members, learn::Settings settings) {
    ASSERT_OK(sessions_->Create(key_, Roster(members), settings, {}));
  }

  api::Round Propose(const api::PoolSpec& pool_spec = {}) {
    return sessions_->Propose(key_, pool_spec, {}, {}).value();
  }

  static std::vector<api::Feedback> RatingsOf(const api::Round& round) {
    std::vector<api::Feedback> items;
    Random random(round.id);
    for (const api::Ids& group : round.assignment.groups) {
      items.push_back({round.id, static_cast<int>(items.size()),
                       TrueHappiness(group) + random.Uniform(-0.3, 0.3)});
    }
    return items;
  }

  api::SessionCounts Play(int rounds) {
    api::SessionCounts counts;
    for (int i = 0; i < rounds; ++i)
      counts = sessions_->Submit(key_, RatingsOf(Propose()), {}).value();
    return counts;
  }

  std::map<std::string, double> Scores(const store::SessionKey& key) {
    const api::Page<api::MemberView> page = sessions_->ListMembers(key, {.size = 10'000}).value();
    std::map<std::string, double> scores;
    for (const api::MemberView& member : page.items) scores[member.id] = member.score.mean;
    return scores;
  }

  absl::StatusOr<api::ServedGrouping> Serve(api::PoolSpec pool_spec = {},
                                            bool allow_provisional = false) {
    return sessions_->GetGrouping(key_, {std::move(pool_spec), {}, allow_provisional, [] {
                                           return solve::SolveOptions{.work = 1e6};
                                         }});
  }

  const store::SessionKey key_{"acme", "s"};
  std::unique_ptr<session::Sessions> sessions_;
};

}  // namespace partita::testing
