#include <gmock/gmock.h>

#include <future>
#include <thread>

#include "tests/support/stores.h"

namespace partita::testing {
namespace {

using ::testing::HasSubstr;

class StoreContract : public OnBothStores {
 protected:
  absl::Status Create(const store::SessionKey& key, int64_t most = 100) {
    return store_->Create(
        key, {.session = {.version = 1, .settings = "{}"}, .members = {{0, "a"}, {1, "b'; --"}}},
        most);
  }

  // Writes `changes` as the session's next step.
  absl::Status Step(const store::SessionKey& key, store::Changes changes) {
    return store_->Update(
        key, [&](store::SessionReader& reader) -> absl::StatusOr<const store::Changes*> {
          changes.session = reader.row();
          ++changes.session.version;
          for (store::FeedbackRow& row : changes.feedback)
            row.number = ++changes.session.last_feedback;
          return &changes;
        });
  }

  template <typename Read>
  auto Ask(Read read) {
    std::invoke_result_t<Read, store::SessionReader&> result;
    EXPECT_TRUE(
        store_
            ->Read(key_,
                   [&](store::SessionReader& reader) { return (result = read(reader)).status(); })
            .ok());
    return *result;
  }

  store::Changes Since(const store::SessionRow& known) {
    return Ask([&](store::SessionReader& reader) { return reader.ChangesSince(known); });
  }

  const store::SessionKey key_{"acme", "s\xC3\xBC'\""};
};

TEST_P(StoreContract, NamesBelongToTenantsAndAreListedByBytes) {
  for (const char* name : {"b", "B", "a"}) ASSERT_OK(Create({"acme", name}));
  ASSERT_OK(Create({"other", "a"}));
  EXPECT_TRUE(absl::IsAlreadyExists(Create({"acme", "a"})));
  EXPECT_TRUE(absl::IsResourceExhausted(Create({"acme", "c"}, 3)));
  EXPECT_TRUE(absl::IsNotFound(store_->Find({"other", "b"}).status()));
  const std::vector<store::SessionRow> rows = *store_->List("acme", "B", 10);
  ASSERT_EQ(rows.size(), 2);
  EXPECT_EQ(rows[0].name + rows[1].name, "ab");
}

TEST_P(StoreContract, ValuesComeBackToTheBitAndCatchingUpReadsOnlyWhatIsNew) {
  ASSERT_OK(Create(key_));
  const std::string bytes("\0\xFF\1\0", 4);
  ASSERT_OK(Step(key_, {.feedback = {{0, 1, 2, -1, -5, 0.1 + 0.2, 1e-9, bytes}, {}}}));
  const store::Changes all = Since({});
  EXPECT_EQ(all.members.at(1).id, "b'; --");
  EXPECT_EQ(all.feedback.at(0).happiness, 0.1 + 0.2);
  EXPECT_EQ(all.feedback.at(0).time, -5);
  EXPECT_EQ(all.feedback.at(0).members, bytes);

  ASSERT_OK(Step(key_, {.members = {{0, "", false}},
                        .pairs = {{0, 1}},
                        .feedback = {{}},
                        .superseded_feedback = {1}}));
  const store::Changes observations = Since(all.session);
  ASSERT_EQ(observations.members.size(), 1);
  EXPECT_EQ(observations.members[0].id, "");
  EXPECT_EQ(observations.pairs.size(), 1);
  ASSERT_EQ(observations.feedback.size(), 1);
  EXPECT_EQ(observations.feedback[0].number, 3);
  EXPECT_EQ(Since({}).feedback.front().number, 2);
}

TEST_P(StoreContract, AFailedWriteLeavesNothingEvenAmongConcurrentOnes) {
  std::vector<std::jthread> writers;
  for (int t = 0; t < 6; ++t) {
    writers.emplace_back([&, key = store::SessionKey{"acme", std::to_string(t)}] {
      ASSERT_OK(Create(key));
      for (int i = 0; i < 20; ++i) {
        EXPECT_EQ(Step(key, {.feedback = {{}}, .receipts = {{std::to_string(i / 2)}}}).ok(),
                  i % 2 == 0);
      }
    });
  }
  writers.clear();
  const std::vector<store::SessionRow> rows = *store_->List("acme", "", 10);
  ASSERT_EQ(rows.size(), 6);
  for (const store::SessionRow& row : rows) EXPECT_EQ(row.last_feedback, 10);
}

TEST_P(StoreContract, APresumedWriteLandsOnlyOnTheVersionThatItPresumed) {
  ASSERT_OK(Create(key_));
  const auto write = [&](int64_t version, const char* request_id) {
    store::Changes changes{
        .session = *store_->Find(key_), .feedback = {{}}, .receipts = {{request_id}}};
    changes.session.version = version;
    changes.feedback[0].number = ++changes.session.last_feedback;
    std::promise<absl::Status> done;
    store_->TryUpdate(changes, [&](absl::Status status) { done.set_value(std::move(status)); });
    return done.get_future().get();
  };
  ASSERT_OK(write(2, "first"));
  EXPECT_TRUE(absl::IsAborted(write(2, "stale")));
  EXPECT_TRUE(absl::IsAborted(write(4, "ahead")));
  EXPECT_TRUE(absl::IsAborted(write(3, "first")));
  ASSERT_OK(write(3, "second"));
  EXPECT_EQ(Since({}).feedback.size(), 2);
}

TEST_P(StoreContract, DeletingTakesEveryRowAndNeverReusesAUid) {
  ASSERT_OK(Create(key_));
  ASSERT_OK(Step(key_, {.feedback = std::deque<store::FeedbackRow>(21'000),
                        .rounds = {{1, "x"}},
                        .receipts = {{"r"}}}));
  const int64_t uid = store_->Find(key_)->uid;
  ASSERT_OK(store_->Delete(key_, store::Receipt{"gone", "print"}));
  EXPECT_EQ((*store_->FindLooseReceipt("gone"))->fingerprint, "print");
  ASSERT_OK(Create(key_));
  EXPECT_GT(store_->Find(key_)->uid, uid);
  store_.reset();
  const auto database =
      *(postgres() ? store::OpenPostgres(location_) : store::OpenSqlite(location_));
  ASSERT_OK(database->Query([](store::Connection& c) {
    EXPECT_EQ(*c.Run("SELECT number FROM feedback UNION ALL SELECT number FROM rounds", {}), 0);
    return absl::OkStatus();
  }));
}

TEST_P(StoreContract, ADraftIsUnseenUntilPublishedAndSafeAfter) {
  store::Changes changes{.session = {.version = 1, .settings = "{}"}, .members = {{0, "a"}}};
  changes.session.uid = *store_->CreateStaged(changes.session);
  ASSERT_OK(store_->AddToStaged(changes));
  EXPECT_TRUE(store_->List("acme", "", 10)->empty());
  ASSERT_OK(store_->Publish(key_, {changes.session}, 10));
  ASSERT_OK(store_->DiscardStaged(changes.session.uid));
  EXPECT_EQ(Since({}).members.size(), 1);

  changes.session.uid = *store_->CreateStaged(changes.session);
  while (*store_->Expire({.staged = 1})) {
  }
  EXPECT_TRUE(absl::IsAborted(store_->AddToStaged(changes)));
}

TEST_P(StoreContract, ExpiryDropsOldRoundsAndReceiptsButNoFeedback) {
  ASSERT_OK(Create(key_));
  ASSERT_OK(Step(key_, {.feedback = {{}},
                        .rounds = {{1, "", false, 10}, {2, "", false, 30}},
                        .receipts = {{"old", "", "", 10}, {"new", "", "", 30}}}));
  EXPECT_FALSE(*store_->Expire({.rounds = 20, .receipts = 20}));
  EXPECT_EQ(Ask([](store::SessionReader& reader) { return reader.Rounds(0, 9); }).at(0).number, 2);
  EXPECT_FALSE(Ask([](store::SessionReader& reader) { return reader.FindReceipt("old"); }));
  EXPECT_TRUE(Ask([](store::SessionReader& reader) { return reader.FindReceipt("new"); }));
  EXPECT_EQ(Since({}).feedback.size(), 1);
}

TEST_P(StoreContract, KeysAreRevokedOnceAndListedByTenant) {
  ASSERT_OK(store_->CreateKey({"k1", "acme", "hash"}, store::Receipt{"r"}));
  EXPECT_TRUE(absl::IsAlreadyExists(store_->CreateKey({"k2", "acme"}, store::Receipt{"r"})));
  ASSERT_OK(store_->CreateKey({"k3", "other"}, std::nullopt));
  for (const int time : {5, 9}) ASSERT_OK(store_->RevokeKey("k1", time, std::nullopt));
  EXPECT_EQ((*store_->FindKey("k1"))->revoke_time, 5);
  EXPECT_EQ(store_->ListKeys("acme", "", 9)->size(), 1);
  EXPECT_EQ(store_->ListKeys("", "", 9)->size(), 2);
}

TEST_P(StoreContract, ANewerSchemaIsRefused) {
  store_.reset();
  ASSERT_OK((*(postgres() ? store::OpenPostgres(location_) : store::OpenSqlite(location_)))
                ->Write([](store::Connection& c) {
                  return c.Script("UPDATE schema_version SET version = 99");
                }));
  EXPECT_THAT(store::Store::Open(location_).status().ToString(),
              HasSubstr("version 99, which is newer"));
}

RUN_ON_BOTH_STORES(StoreContract);

}  // namespace
}  // namespace partita::testing
