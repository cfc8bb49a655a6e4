#include <atomic>
#include <thread>

#include "tests/server/session/fixture.h"

namespace partita::testing {
namespace {

class SessionConcurrency : public SessionFixture {
 protected:
  // Each writer adds a member, proposes and rates, and sends every write twice.
  void Hammer(const std::vector<session::SessionManager*>& replicas, int writers, int turns) {
    std::vector<std::jthread> threads;
    for (int w = 0; w < 2 * writers; ++w) {
      threads.emplace_back(
          [this, turns, writer = w / 2, &sessions = *replicas[w % replicas.size()]] {
            for (int turn = 0; turn < turns; ++turn) {
              const std::string id = absl::StrCat(writer, "/", turn);
              const api::Ids pool = {"m0", "m1", "m2", absl::StrCat("m", 5000 + turn)};
              const auto round = ProposeAndWait(sessions, key_, {{pool}}, {}, {"p" + id, id});
              ASSERT_OK(round);
              ASSERT_OK(session::SubmitFeedback(
                  sessions, key_,
                  {{.happiness = TrueHappiness(pool), .members = pool}, RatingsOf(*round)[0]},
                  {"f" + id, id}));
              const auto view = session::GetSession(sessions, key_);
              ASSERT_OK(view);
              EXPECT_GE(view->counts.feedback_count, 2 * (turn + 1));
              sessions.EvictIdle();
            }
          });
    }
  }
};

TEST_P(SessionConcurrency, EveryWriteCountsOnceOnEveryReplica) {
  Create(8, {.group_size = 2, .strategy = learn::StrategyKind::kEarn, .open_roster = true});
  // A SQLite file takes only one server, so there the second view comes from a restart.
  const std::unique_ptr<store::Store> other_store =
      postgres() ? *store::Store::Open(location_) : nullptr;
  session::SessionManager other(postgres() ? *other_store : *store_, {});
  Hammer({sessions_.get(), postgres() ? &other : sessions_.get()}, 4, 12);
  for (session::SessionManager* replica : {sessions_.get(), &other}) {
    const api::SessionCounts counts = session::GetSession(*replica, key_)->counts;
    EXPECT_EQ(counts.round_count, 48);
    EXPECT_EQ(counts.feedback_count, 96);
    EXPECT_EQ(counts.member_count, 20);
  }
  EXPECT_EQ(session::ListMembers(other, key_, {.size = 1})->items[0].score.mean,
            Scores(key_)["m0"]);
}

TEST_P(SessionConcurrency, AFitThatThrowsInTheBackgroundIsTriedAgain) {
  Create(1200, {.group_size = 2});
  std::atomic<int> failures_left = 0;
  sessions_ = std::make_unique<session::SessionManager>(
      *store_, session::SessionOptions{.on_fit = [&](double) {
        if (failures_left-- > 0) throw std::bad_alloc();
      }});
  ASSERT_OK(session::GetSession(*sessions_, key_));
  failures_left = 2;
  Play(1);
  for (int tries = 0; session::GetSession(*sessions_, key_)->feedback_pending > 0; ++tries) {
    ASSERT_LT(tries, 3000);
    absl::SleepFor(absl::Milliseconds(20));
  }
  EXPECT_LT(failures_left, 0);
  sessions_.reset();
}

TEST_P(SessionConcurrency, ALargeSessionCatchesUpInTheBackground) {
  Create(1200, {.group_size = 2, .strategy = learn::StrategyKind::kEarn, .open_roster = true});
  sessions_ = std::make_unique<session::SessionManager>(*store_, session::SessionOptions());
  Play(4);
  Hammer({sessions_.get()}, 2, 4);
  for (int tries = 0; session::GetSession(*sessions_, key_)->feedback_pending > 0; ++tries) {
    ASSERT_LT(tries, 3000);
    absl::SleepFor(absl::Milliseconds(20));
  }
  const auto caught_up = Scores(key_);
  Restart();
  EXPECT_EQ(Scores(key_), caught_up);
}

TEST_P(SessionConcurrency, DeletingUnderLoadFailsCallsCleanly) {
  std::atomic<bool> done = false;
  const std::jthread writer([&] {
    while (!done) {
      const absl::Status status =
          session::SubmitFeedback(*sessions_, key_, {{.happiness = 1, .members = {"m0", "m1"}}}, {})
              .status();
      EXPECT_TRUE(status.ok() || absl::IsNotFound(status) || absl::IsAborted(status)) << status;
    }
  });
  for (int i = 0; i < 15; ++i) {
    Create(4 + i, {.group_size = 2});
    EXPECT_EQ(Scores(key_).size(), 4 + i);
    EXPECT_TRUE(session::DeleteSession(*sessions_, key_, {}).ok());
  }
  done = true;
}

TEST_P(SessionConcurrency, IdleAndMissingSessionsTakeNoMemory) {
  EXPECT_FALSE(session::GetSession(*sessions_, key_).ok());
  EXPECT_EQ(sessions_->in_memory(), 0);
  Create(4, {.group_size = 2});
  Play(1);
  EXPECT_EQ(sessions_->EvictIdle(), 1);
  EXPECT_EQ(Play(1).feedback_count, 4);
}

// A trigger in the database fails any commit that holds a rating of 13.
TEST_P(SessionConcurrency, MemoryDoesNotRunAheadOfAFailedCommit) {
  sessions_.reset();
  store_.reset();
  ASSERT_OK((*(postgres() ? store::OpenPostgres(location_) : store::OpenSqlite(location_)))
                ->Write([](store::Connection& c) {
                  return c.Script(
                      postgres()
                          ? "CREATE FUNCTION fail() RETURNS trigger AS 'BEGIN RAISE disk_full; "
                            "END' LANGUAGE plpgsql;"
                            "CREATE CONSTRAINT TRIGGER t AFTER INSERT ON feedback INITIALLY "
                            "DEFERRED FOR EACH ROW "
                            "WHEN (NEW.happiness = 13) EXECUTE FUNCTION fail()"
                          : "CREATE TRIGGER t AFTER INSERT ON feedback WHEN NEW.happiness = 13 "
                            "BEGIN SELECT RAISE(ROLLBACK, 'full'); END");
                }));
  store_ = *store::Store::Open(location_);
  Restart();
  Create(4, {.group_size = 2, .open_roster = true});
  Play(5);
  const auto before = Scores(key_);
  EXPECT_FALSE(session::SubmitFeedback(*sessions_, key_,
                                       {{.happiness = 13, .members = {"m0", "new"}}}, {"f", "F"})
                   .ok());
  EXPECT_EQ(Scores(key_), before);
  EXPECT_EQ(session::SubmitFeedback(*sessions_, key_, {{.happiness = 12, .members = {"m0", "new"}}},
                                    {"f", "other"})
                ->feedback_count,
            11);
}

RUN_ON_BOTH_STORES(SessionConcurrency);

}  // namespace
}  // namespace partita::testing
