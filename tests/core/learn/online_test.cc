#include <gtest/gtest.h>

#include <cmath>

#include "core/learn/models/registry.h"
#include "core/learn/online/online_estimate.h"
#include "tests/support/world.h"

namespace partita::testing {
namespace {

std::vector<double> MeansOf(const learn::Estimate& estimate, const learn::Record& record) {
  std::vector<double> means;
  for (const int member : record.roster) means.push_back(estimate.Score(member).mean);
  return means;
}

TEST(CheckpointedEstimator, IsTheSameAfterARestartThatForgetsReplacedRatings) {
  for (int seed = 0; seed < 6; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    learn::Settings settings{
        .group_size = 3,
        .model = seed < 4 ? learn::ModelKind::kScores : learn::ModelKind::kLowRank};
    if (seed % 2 == 1) settings.half_life = absl::Seconds(30);
    World world(RealScores(12, random), settings, NormalNoise(1));
    learn::RatingLog& log = world.record.ratings;
    for (int round = 0; round < 25; ++round) {
      world.Play();
      if (random.Chance(0.4)) {
        const int older = random.Pick(log.Current());
        learn::Rating again = log[older];
        again.happiness += 3;
        log.Append(again, older);
      }
      learn::Record stored = world.record;
      stored.ratings = {};
      for (const int at : log.Current()) stored.ratings.Append(log[at]);
      ASSERT_EQ(MeansOf(*world.estimator.Follow(world.record), stored),
                MeansOf(*learn::CheckpointedEstimator().Follow(stored), stored));
    }
  }
}

TEST(CheckpointedEstimator, SeesEveryRatingAndStaysCloseToARefit) {
  for (const int members : {24, 240}) {
    Random random(members);
    World world(RealScores(members, random, 1.3, 2.2), {.group_size = 3}, NormalNoise(0.6));
    world.Play(10);
    std::vector<double> before(members);
    for (int round = 0; round < 30; ++round, world.Play()) {
      const learn::EstimatePtr tracked = world.estimator.Follow(world.record);
      const learn::EstimatePtr fitted = learn::Fit(world.record);
      Moments gap;
      for (const int member : world.record.roster) {
        const Belief exact = fitted->Score(member);
        gap.Add(std::abs(tracked->Score(member).mean - exact.mean) / exact.stddev);
      }
      EXPECT_LT(gap.mean(), 0.4) << members << " members, round " << round;
      EXPECT_NE(tracked->Score(0).mean, before[0]);
      before = MeansOf(*tracked, world.record);
    }
  }
}

TEST(OnlineEstimate, LearnsANewcomerUnderEitherModelAndShrugsOffAWildValue) {
  for (const learn::ModelKind model : {learn::ModelKind::kScores, learn::ModelKind::kLowRank}) {
    SCOPED_TRACE(static_cast<int>(model));
    Random random(1);
    std::vector<double> scores = RealScores(33, random);
    scores[32] = 9;
    World world(scores, {.group_size = 4, .model = model}, NormalNoise(0.5));
    world.record.roster.pop_back();
    world.Play(40);
    const std::vector<int> fitted = world.record.ratings.Current();
    learn::OnlineEstimate online(learn::Fit(world.record), world.record, fitted);
    const Group group = {0, 1, 2, 32};
    const Belief before = online.estimate()->Happiness(group);
    world.record.roster.push_back(32);
    world.Play(12);
    world.Rate({0, 1, 2, 3}, 1e9);
    online.Add(world.record,
               std::span<const int>(world.record.ratings.Current()).subspan(fitted.size()));
    const Belief after = online.estimate()->Happiness(group);
    EXPECT_GT(std::abs(before.mean - world.truth->Happiness(group)), 5);
    EXPECT_NEAR(after.mean, world.truth->Happiness(group), 1);
    EXPECT_LT(after.stddev, before.stddev / 3);
  }
}

}  // namespace
}  // namespace partita::testing
