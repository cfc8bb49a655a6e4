#include <gmock/gmock.h>

#include <cmath>
#include <set>

#include "tests/server/session/fixture.h"

namespace partita::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::UnorderedElementsAre;

class SessionRules : public SessionFixture {};

TEST_P(SessionRules, ServesOnlyOnceConvergedAndLearnsAgainForANewcomer) {
  Create(9, {.group_size = 3});
  EXPECT_THAT(Serve().status().ToString(), HasSubstr("after 0 rounds and 0 ratings"));
  EXPECT_TRUE(Serve({}, true)->provisional);
  EXPECT_FALSE(Serve({.pools = {{"m0", "m1", "m2"}}})->provisional);
  for (int round = 0; !Play(1).converged; ++round) {
    ASSERT_FALSE(session::GetSession(*sessions_, key_)->counts.converged);
    ASSERT_LT(round, 30);
  }
  EXPECT_THAT(Serve()->assignment.groups[0], UnorderedElementsAre("m8", "m7", "m6"));
  EXPECT_TRUE(session::ListSessions(*sessions_, "acme", {.size = 9})->items.at(0).counts.converged);
  EXPECT_FALSE(session::AddMembers(*sessions_, key_, {"m9"}, {})->converged);
  EXPECT_EQ(ReasonOf(Serve().status()), "NOT_CONVERGED");
  ASSERT_OK(Serve({.pools = {{"m0", "m3", "m5", "m8"}}}));
  EXPECT_TRUE(session::RemoveMembers(*sessions_, key_, {"m9"}, false, {})->converged);
}

TEST_P(SessionRules, RestartsChangeNeitherProposalsNorEstimates) {
  for (const learn::Settings& settings :
       {learn::Settings{.group_size = 3, .strategy = learn::StrategyKind::kEarn},
        learn::Settings{.group_size = 3,
        .strategy = learn::StrategyKind::kEarn,
        .model = learn::ModelKind::kLowRank},
        learn::Settings{
            .group_size = 3, .strategy = learn::StrategyKind::kLearnOrder, .noise_bound = 0.3}}) {
    std::vector<std::vector<api::Ids>> proposals[2];
    std::map<std::string, double> scores[2];
    for (const int restarting : {0, 1}) {
      Create(10, settings);
      for (int round = 0; round < 6; ++round) {
        Play(1);
        if (restarting == 1) Restart();
        proposals[restarting].push_back(Propose().assignment.groups);
      }
      scores[restarting] = Scores(key_);
      ASSERT_OK(session::DeleteSession(*sessions_, key_, {}));
    }
    EXPECT_EQ(proposals[0], proposals[1]);
    EXPECT_EQ(scores[0], scores[1]);
  }
}

TEST_P(SessionRules, ABadItemIsNamedAndItsBatchLeavesNoTrace) {
  Create(4, {.group_size = 2, .open_roster = true});
  const api::Round round = Propose();
  const std::string outsider = round.assignment.groups[0][0];
  const std::pair<api::Feedback, const char*> cases[] = {
      {{1, 0, NAN}, "feedback[1].happiness"},
      {{9, 0, 1}, "feedback[1].round_id 9"},
      {{1, 2, 1}, "feedback[1].group_index"},
      {{1, 1, 1, outsider}, "feedback[1].rater"},
      {{1, 1, 1, "", {outsider}}, "feedback[1].members[0]"},
      {{0, 0, 1, "", {"x", "x"}}, "feedback[1].members[1]"},
      {{1, 0, 1, "", {}, -1}, "feedback[1].weight"},
      {{0, 0, 1}, "feedback[1].round_id"},
      {{1, 0, 1, "", {}, 1, absl::Now() + absl::Hours(99)}, "feedback[1].time"}};
  for (const auto& [bad, named] : cases) {
    EXPECT_THAT(session::SubmitFeedback(*sessions_, key_,
                                        {{.happiness = 1, .members = {"new", "m0"}}, bad}, {})
                    .status()
                    .ToString(),
                HasSubstr(named));
  }
  Restart();
  EXPECT_EQ(session::GetSession(*sessions_, key_)->counts.feedback_count, 0);
  EXPECT_EQ(Scores(key_).size(), 4);
}

TEST_P(SessionRules, ASecondRatingReplacesTheFirstAndANoShowIsLeftOut) {
  Create(3, {.group_size = 3});
  const api::Round round = Propose();
  EXPECT_EQ(session::SubmitFeedback(
                *sessions_, key_,
                {{1, 0, 100, "m0"}, {1, 0, 50, "m0"}, {1, 0, 4, "m1", {"m0", "m1"}}}, {})
                ->replaced,
            1);
  const api::SessionCounts counts =
      *session::SubmitFeedback(*sessions_, key_, {{1, 0, 4, "m0", {"m0", "m1"}}}, {});
  EXPECT_EQ(counts.replaced, 1);
  EXPECT_EQ(counts.feedback_count, 2);
  for (int run = 0; run < 2; ++run, Restart()) {
    EXPECT_NEAR(session::PredictHappiness(*sessions_, key_, {{"m0", "m1"}})->at(0).mean, 4, 1e-6);
    EXPECT_EQ(session::ListMembers(*sessions_, key_, {.size = 3})->items[2].feedback_count, 0);
  }
  EXPECT_TRUE(session::CancelRound(*sessions_, key_, round.id, {})->cancelled);
  EXPECT_EQ(ReasonOf(session::SubmitFeedback(*sessions_, key_, {{1, 0, 1}}, {}).status()),
            "ROUND_CANCELLED");
}

TEST_P(SessionRules, RatingsOfPastTripsReplaceOnlyThoseOfTheSameTime) {
  Create(4, {.group_size = 2});
  api::Feedback trip{.happiness = 1, .rater = "m0", .members = {"m0", "m1"}};
  EXPECT_EQ(session::SubmitFeedback(*sessions_, key_, std::vector(50, trip), {})->feedback_count,
            50);
  trip.time = absl::FromUnixSeconds(1000);
  EXPECT_EQ(session::SubmitFeedback(*sessions_, key_, std::vector(50, trip), {})->feedback_count,
            51);
  Restart();
  EXPECT_EQ(session::ListMembers(*sessions_, key_, {.size = 1})->items[0].feedback_count, 51);
}

TEST_P(SessionRules, ALongHistoryIsRarelyRefittedAndItsStateIsStillRight) {
  int fits = 0;
  session::SessionManager counting(*store_, {.on_fit = [&](double) { ++fits; }});
  Create(12, {.group_size = 3, .strategy = learn::StrategyKind::kEarn});
  std::vector<api::Feedback> past;
  for (Random random(1); past.size() < 4000;) {
    api::Ids ids = Roster(12);
    random.Shuffle(ids);
    ids.resize(3);
    past.push_back({.happiness = TrueHappiness(ids) + 0.2 * random.Normal(), .members = ids});
  }
  ASSERT_TRUE(session::SubmitFeedback(counting, key_, past, {})->converged);
  for (int round = 0; round < 20; ++round) {
    EXPECT_TRUE(session::SubmitFeedback(counting, key_,
                                        RatingsOf(*ProposeAndWait(counting, key_, {}, {}, {})), {})
                    ->converged);
  }
  EXPECT_EQ(fits, 1);
  EXPECT_FALSE(session::AddMembers(counting, key_, {"m12"}, {})->converged);
  api::SessionCounts counts;
  for (int round = 0; !counts.converged; ++round) {
    ASSERT_LT(round, 10);
    counts = *session::SubmitFeedback(counting, key_,
                                      RatingsOf(*ProposeAndWait(counting, key_, {}, {}, {})), {});
    EXPECT_EQ(counts.converged, session::GetSession(*sessions_, key_)->counts.converged);
  }
}

TEST_P(SessionRules, HeavyRatingsAreCountedInTheReplysState) {
  Create(8, {.group_size = 2});
  for (Random random(1); const double weight : {1.0, 1e6}) {
    std::vector<api::Feedback> items;
    for (int i = 0; i < (weight == 1 ? 200 : 40); ++i) {
      api::Ids pair = Roster(8);
      random.Shuffle(pair);
      pair.resize(2);
      items.push_back({.happiness = TrueHappiness(pair) + 40 * random.Normal() / std::sqrt(weight),
                       .members = pair,
                       .weight = weight});
    }
    EXPECT_EQ(session::SubmitFeedback(*sessions_, key_, items, {})->converged, weight > 1);
  }
}

TEST_P(SessionRules, AnExceptionFailsOneWriteAndNotTheNext) {
  Create(4, {.group_size = 2});
  const auto edit = [](const learn::Settings&) -> learn::Settings { throw std::bad_alloc(); };
  for (int i = 0; i < 30; ++i)
    EXPECT_TRUE(absl::IsInternal(session::UpdateSession(*sessions_, key_, edit, {}).status()));
  EXPECT_EQ(Play(1).feedback_count, 2);
}

TEST_P(SessionRules, HugeGroupsCountAgainstTheLimitsOfACall) {
  Create(1000, {.group_size = 1000});
  Propose();
  EXPECT_EQ(ReasonOf(session::SubmitFeedback(*sessions_, key_,
                                             std::vector<api::Feedback>(2001, {1, 0, 1}), {})
                         .status()),
            "LIMIT_EXCEEDED");
  EXPECT_EQ(ReasonOf(session::SetStandingPairs(*sessions_, key_, {Roster(500)}, true, {}).status()),
            "LIMIT_EXCEEDED");
  EXPECT_EQ(
      session::SubmitFeedback(*sessions_, key_, std::vector<api::Feedback>(600, {1, 0, 1}), {})
          ->replaced,
      599);
  EXPECT_EQ(session::SubmitFeedback(*sessions_, key_, {{1, 0, 2}}, {})->feedback_count, 1);
}

TEST_P(SessionRules, ARepeatGetsTheFirstReplyUntilItExpires) {
  ASSERT_OK(session::CreateSession(*sessions_, key_, Roster(6), {.group_size = 2}, {"c", "C"}));
  const api::Round first = *ProposeAndWait(*sessions_, key_, {}, {}, {"p", "P"});
  ASSERT_OK(session::SubmitFeedback(*sessions_, key_, RatingsOf(first), {"f", "F"}));
  Play(3);
  Restart();
  EXPECT_EQ(session::CreateSession(*sessions_, key_, Roster(6), {.group_size = 2}, {"c", "C"})
                ->counts.round_count,
            0);
  EXPECT_EQ(ProposeAndWait(*sessions_, key_, {}, {}, {"p", "P"})->assignment.groups,
            first.assignment.groups);
  EXPECT_EQ(session::SubmitFeedback(*sessions_, key_, RatingsOf(first), {"f", "F"})->feedback_count,
            3);
  EXPECT_EQ(ReasonOf(ProposeAndWait(*sessions_, key_, {}, {}, {"p", "other"}).status()),
            "REQUEST_ID_REUSED");
  ASSERT_OK(sessions_->Expire(absl::Now() + absl::Hours(24 * 100)));
  EXPECT_EQ(ReasonOf(session::GetRound(*sessions_, key_, 1).status()), "ROUND_EXPIRED");
  EXPECT_EQ(ProposeAndWait(*sessions_, key_, {}, {}, {"p", "P"})->id, 5);
  EXPECT_EQ(session::GetSession(*sessions_, key_)->counts.feedback_count, 12);

  ASSERT_OK(session::DeleteSession(*sessions_, key_, {"d", "D"}));
  Create(4, {.group_size = 2});
  ASSERT_OK(session::DeleteSession(*sessions_, key_, {"d", "D"}));
  EXPECT_EQ(session::GetSession(*sessions_, key_)->counts.member_count, 4);
}

TEST_P(SessionRules, WaitingRotatesOnTheRosterAndIsByOrderInAPool) {
  Create(5, {.group_size = 2});
  std::set<std::string> waited;
  for (int round = 0; round < 5; ++round) waited.insert(Propose().assignment.unplaced.at(0).member);
  EXPECT_EQ(waited.size(), 5);
  const api::Round round = Propose({.pools = {{"m4", "m0", "m2"}, {"m1", "m3"}}});
  EXPECT_EQ(round.assignment.unplaced.at(0).member, "m2");
  EXPECT_THAT(round.assignment.groups,
              ElementsAre(UnorderedElementsAre("m4", "m0"), UnorderedElementsAre("m1", "m3")));
  const auto error = [&](const api::PoolSpec& pool_spec) {
    return ProposeAndWait(*sessions_, key_, pool_spec, {}, {}).status().ToString();
  };
  EXPECT_THAT(error({{{"m0", "x"}}}), HasSubstr("pools[0].members[1] is unknown"));
  EXPECT_THAT(error({{{"m0", "m1"}, {"m1", "m2"}}}),
              HasSubstr("pools[1].members[0] is a duplicate"));
  EXPECT_THAT(error({{{"m0", "m1"}, {"m2", "m3"}}, {.keep_together = {{"m0", "m2"}}}}),
              HasSubstr("not in the same pool"));
}

TEST_P(SessionRules, StandingConstraintsHoldAndNeverFailACall) {
  Create(6, {.group_size = 3, .strategy = learn::StrategyKind::kEarn});
  EXPECT_EQ(session::SetStandingPairs(*sessions_, key_, {{"m3", "m4", "m5"}}, true, {})->pair_count,
            3);
  Restart();
  Play(8);
  const std::vector<api::Ids> groups = Serve({}, true)->assignment.groups;
  EXPECT_EQ(groups.size(), 3);
  for (const api::Ids& group : groups) EXPECT_NE(group[0] >= "m3", group[1] >= "m3");
  EXPECT_EQ(Propose({{{"m3", "m4"}}}).assignment.unplaced.size(), 2);
  const api::Page<api::Ids> page = *session::ListStandingPairs(*sessions_, key_, {.size = 2});
  EXPECT_THAT(session::ListStandingPairs(*sessions_, key_, {page.next, 2})->items,
              ElementsAre(ElementsAre("m4", "m5")));
  EXPECT_EQ(session::SetStandingPairs(*sessions_, key_, {{"m4", "m3"}}, false, {})->pair_count, 2);
  EXPECT_EQ(Propose({{{"m3", "m4"}}}).assignment.groups.size(), 1);
}

TEST_P(SessionRules, ErasingAnIdLeavesTheOthersEstimates) {
  Create(9, {.group_size = 3});
  const api::Round first = *ProposeAndWait(*sessions_, key_, {{{"m0", "m1"}}}, {}, {"p", "P"});
  Play(10);
  const auto before = Scores(key_);
  ASSERT_OK(session::RemoveMembers(*sessions_, key_, {"m0"}, true, {}));
  Restart();
  for (const auto& [id, score] : Scores(key_)) EXPECT_NEAR(score, before.at(id), 1e-9);
  EXPECT_THAT(ProposeAndWait(*sessions_, key_, {}, {}, {"p", "P"})->assignment.groups[0],
              UnorderedElementsAre("[erased]", "m1"));
  EXPECT_FALSE(session::AddMembers(*sessions_, key_, {"[erased]"}, {}).ok());
  EXPECT_FALSE(session::SubmitFeedback(*sessions_, key_, {{first.id, 0, 1, "[erased]"}}, {}).ok());
  ASSERT_OK(session::AddMembers(*sessions_, key_, {"m0"}, {}));
  EXPECT_EQ(session::ListMembers(*sessions_, key_, {.size = 9})->items.back().feedback_count, 0);
}

TEST_P(SessionRules, LearnOrderSaysThatItNeedsItsRoster) {
  Create(6, {.group_size = 2, .strategy = learn::StrategyKind::kLearnOrder, .noise_bound = 1});
  EXPECT_EQ(ReasonOf(ProposeAndWait(*sessions_, key_, {{{"m0", "m1"}}}, {}, {}).status()),
            "FIXED_ROSTER");
  EXPECT_EQ(ReasonOf(session::AddMembers(*sessions_, key_, {"x"}, {}).status()), "FIXED_ROSTER");
  Play(20);
  const auto edit = [](learn::Settings settings) {
    settings.strategy = learn::StrategyKind::kExplore;
    return settings;
  };
  EXPECT_EQ(session::UpdateSession(*sessions_, key_, edit, {})->counts.feedback_count, 60);
  EXPECT_NEAR(Scores(key_)["m5"], 6, 0.2);
}

TEST_P(SessionRules, AnExportImportsWholeOrNotAtAll) {
  Create(9, {.group_size = 3, .strategy = learn::StrategyKind::kEarn});
  ASSERT_OK(session::SubmitFeedback(
      *sessions_, key_,
      std::vector<api::Feedback>(2500, {.happiness = 2.25, .members = {"m0", "m1"}}), {"f", "F"}));
  Play(6);
  ASSERT_OK(session::SetStandingPairs(*sessions_, key_, {{"m7", "m8"}}, true, {}));
  ASSERT_OK(session::RemoveMembers(*sessions_, key_, {"m2"}, true, {}));
  std::vector<api::ArchivePart> parts;
  ASSERT_OK(session::ExportSession(*sessions_, key_, [&](const api::ArchivePart& part) {
    parts.push_back(part);
    return absl::OkStatus();
  }));
  const store::SessionKey copy{"other", "copy"};
  const auto import = [&](std::vector<api::ArchivePart> given) {
    size_t next = 0;
    return session::ImportSession(
               *sessions_, copy,
               [&] { return next < given.size() ? std::optional(given[next++]) : std::nullopt; },
               {"i", "I"})
        .status();
  };
  ASSERT_EQ(parts.size(), 2);
  EXPECT_THAT(import({parts[0]}).ToString(), HasSubstr("ends before its footer"));
  std::vector<api::ArchivePart> damaged = parts;
  damaged[1].ratings[0].members[1] = 9;
  EXPECT_THAT(import(damaged).ToString(), HasSubstr("is malformed"));
  EXPECT_TRUE(absl::IsNotFound(session::GetSession(*sessions_, copy).status()));
  for (int attempt = 0; attempt < 2; ++attempt) ASSERT_OK(import(parts));
  EXPECT_EQ(Scores(copy), Scores(key_));
  EXPECT_EQ(ProposeAndWait(*sessions_, copy, {}, {}, {})->assignment.groups,
            Propose().assignment.groups);
  EXPECT_EQ(session::SubmitFeedback(*sessions_, copy, {}, {"f", "F"})->accepted, 2500);
}

RUN_ON_BOTH_STORES(SessionRules);

}  // namespace
}  // namespace partita::testing
