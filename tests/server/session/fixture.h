#pragma once

#include <map>
#include <memory>

#include "base/await.h"
#include "base/errors.h"
#include "server/session/archive/export.h"
#include "server/session/archive/import.h"
#include "server/session/commands/feedback.h"
#include "server/session/commands/lifecycle.h"
#include "server/session/commands/roster.h"
#include "server/session/commands/rounds.h"
#include "server/session/queries/grouping.h"
#include "server/session/queries/roster.h"
#include "server/session/queries/rounds.h"
#include "server/session/queries/status.h"
#include "server/session/runtime/session_manager.h"
#include "tests/support/stores.h"

namespace partita::testing {

// Searches on this thread, for up to a second, and waits for the commit.
inline absl::StatusOr<api::Round> ProposeAndWait(session::SessionManager& sessions,
                                                 const store::SessionKey& key,
                                                 const api::PoolSpec& pool_spec,
                                                 const StopSignal& stop,
                                                 const api::RequestId& request) {
  const auto here = [&](bool /*surely_quick*/,
                        absl::FunctionRef<absl::Status(const session::StartSolving&)> search) {
    return search([&] { return solve::SolveOptions{.stop = stop.Within(1)}; });
  };
  return Await<absl::StatusOr<api::Round>>([&](session::OnRound done) {
    session::ProposeRound(sessions, key, pool_spec, stop, request, here, std::move(done));
  });
}

// One session whose member "m7" has the true score 1 + 7 % 10, and so on.
class SessionFixture : public OnBothStores {
 protected:
  void SetUp() override {
    OnBothStores::SetUp();
    if (store_ != nullptr) Restart();
  }

  void Restart() {
    sessions_ = std::make_unique<session::SessionManager>(
        *store_, session::SessionOptions{.idle_time = absl::ZeroDuration()});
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
    ASSERT_OK(session::CreateSession(*sessions_, key_, Roster(members), settings, {}));
  }

  api::Round Propose(const api::PoolSpec& pool_spec = {}) {
    return ProposeAndWait(*sessions_, key_, pool_spec, {}, {}).value();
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
      counts = session::SubmitFeedback(*sessions_, key_, RatingsOf(Propose()), {}).value();
    return counts;
  }

  std::map<std::string, double> Scores(const store::SessionKey& key) {
    const api::Page<api::MemberView> page =
        session::ListMembers(*sessions_, key, {.size = 10'000}).value();
    std::map<std::string, double> scores;
    for (const api::MemberView& member : page.items) scores[member.id] = member.score.mean;
    return scores;
  }

  absl::StatusOr<api::ServedGrouping> Serve(api::PoolSpec pool_spec = {},
                                            bool allow_provisional = false) {
    return session::GetGrouping(*sessions_, key_, {std::move(pool_spec), {}, allow_provisional, [] {
                                                     return solve::SolveOptions{.work = 1e6};
                                                   }});
  }

  const store::SessionKey key_{"acme", "s"};
  std::unique_ptr<session::SessionManager> sessions_;
};

}  // namespace partita::testing
