#include <gtest/gtest.h>

#include <cmath>

#include "core/learn/models/registry.h"
#include "core/learn/validation/model_comparison.h"
#include "core/learn/validation/validation_report.h"
#include "core/problem/matrix.h"
#include "tests/support/world.h"

namespace partita::testing {
namespace {

constexpr learn::Settings kLowRank{.group_size = 4, .model = learn::ModelKind::kLowRank};

TEST(LowRank, FindsKindsThatScoresCannotAndSaysSo) {
  World world(Kinds(32, 4), kLowRank, NormalNoise(0.05));
  world.Play(3);
  EXPECT_FALSE(learn::Fit(world.record)->TestConvergence(world.record.roster, kLowRank).converged);
  world.Play(90);
  const learn::EstimatePtr estimate = learn::Fit(world.record);
  EXPECT_GT(world.ShareOfGain(*estimate, 3e6), 0.99);
  EXPECT_TRUE(estimate->TestConvergence(world.record.roster, kLowRank).converged);
  EXPECT_NEAR(estimate->noise(), 0.05, 0.01);
  world.record.settings.model = learn::ModelKind::kScores;
  EXPECT_LT(world.ShareOfGain(*learn::Fit(world.record), 3e6), 0.4);
  EXPECT_TRUE(learn::SuggestModel(world.record) == learn::ModelKind::kLowRank);
}

TEST(LowRank, LosesLittleOnTrueScoresAndIsNotAdvisedThere) {
  Random random(1);
  World world(RealScores(32, random), kLowRank, UniformNoise(1));
  world.Play(30);
  EXPECT_GT(world.ShareOfGain(*learn::Fit(world.record), 3e6), 0.95);
  world.record.settings.model = learn::ModelKind::kScores;
  EXPECT_FALSE(learn::SuggestModel(world.record) == learn::ModelKind::kLowRank);
}

TEST(LowRank, PredictsWithADiagonalOfItsOwnAndSurvivesAWildValue) {
  Random random(2);
  std::vector<double> values;
  for (int i = 0; i < 24; ++i) {
    for (int j = 0; j < 24; ++j)
      values.push_back(i == j ? random.Uniform(0, 4) : i % 2 == j % 2 ? 1 : 0);
  }
  World world(std::make_shared<Matrix>(24, values), kLowRank, NormalNoise(0.05));
  world.Play(100);
  world.Rate({0, 1, 2, 3}, 1e9);
  const learn::EstimatePtr estimate = learn::Fit(world.record);
  Moments covered;
  for (std::vector<int> order = Range(24); covered.count() < 200; random.Shuffle(order)) {
    const Members group = Members(order).first(4);
    const Belief predicted = estimate->Happiness(group);
    EXPECT_NEAR(predicted.mean, world.truth->Happiness(group), 0.1);
    EXPECT_NEAR(predicted.mean, estimate->Expected(group)->Happiness(Range(4)), 1e-5);
    covered.Add(
        std::abs(predicted.mean - world.truth->Happiness(group)) < 2 * predicted.stddev ? 1 : 0);
  }
  EXPECT_GT(covered.mean(), 0.85);
  EXPECT_GT(estimate->Happiness(Group{0, 2, 4, 99}).stddev,
            2 * estimate->Happiness(Group{0, 2, 4, 6}).stddev);
}

TEST(LowRank, GroupsThatMeetAgainAndAgainDoNotHideTheTastes) {
  for (uint64_t seed = 0; seed < 8; ++seed) {
    learn::Settings settings = kLowRank;
    settings.seed = seed;
    World world(Kinds(24, 2), settings, NormalNoise(0.05));
    world.Play(40);
    for (int i = 0; i < 3000; ++i) {
      const int first = i % 3;
      world.Rate({first, first + 2, first + 4, first + 6}, 0.75 + world.noise(world.random));
    }
    EXPECT_GT(world.ShareOfGain(*learn::Fit(world.record), 1e6), 0.9) << seed;
  }
}

TEST(LowRank, OneRatingSaysLittleAndEveryPairOftenSaysAll) {
  const learn::Settings settings{.group_size = 2, .model = learn::ModelKind::kLowRank};
  for (const int members : {6, 12}) {
    Random random(members);
    World world(RealScores(members, random, 1, 3), settings, NormalNoise(0.01));
    world.Rate({0, 1}, world.truth->Happiness(Group{0, 1}));
    EXPECT_GT(learn::Fit(world.record)->Happiness(Group{2, 3}).stddev, 0.5);
    world.Play(300);
    EXPECT_TRUE(learn::Fit(world.record)->TestConvergence(world.record.roster, settings).converged);
  }
}

TEST(LowRank, EarnsAndGivesFiniteAnswersFromTheFirstRating) {
  learn::Settings settings = kLowRank;
  settings.strategy = learn::StrategyKind::kEarn;
  settings.half_life = absl::Seconds(100);
  World world(Kinds(16, 2), settings, NormalNoise(0));
  world.Rate({0, 1}, 0);
  for (int round = 0; round < 40; ++round) {
    const learn::EstimatePtr estimate = learn::Fit(world.record);
    ASSERT_TRUE(
        std::isfinite(estimate->Score(5).mean + estimate->Score(5).stddev + estimate->noise()));
    world.Play();
  }
  EXPECT_GT(world.ShareOfGain(*learn::Fit(world.record), 1e6), 0.9);
}

TEST(LowRank, OneTimeRidersLeaveWhatIsKnownOfTheOthers) {
  World world(Kinds(32, 4), {.group_size = 4, .model = learn::ModelKind::kLowRank},
              UniformNoise(0.05));
  world.Play(40);
  for (const int rides : {75, 600}) {
    for (int ride = 0; ride < rides; ++ride) {
      Group strangers;
      for (int seat = 0; seat < 4; ++seat) {
        strangers.push_back(static_cast<int>(world.record.keys.size()));
        world.record.keys.push_back(Mix(strangers.back(), 1));
      }
      world.Rate(strangers,
                 world.truth->Happiness(Group{world.random.Below(32), world.random.Below(32),
                                              world.random.Below(32), world.random.Below(32)}) +
                     0.1);
    }
    const learn::EstimatePtr estimate = learn::Fit(world.record);
    EXPECT_GT(world.ShareOfGain(*estimate, 1e7), 0.9) << rides;
    EXPECT_NEAR(estimate->Happiness(Group{0, 4, 8, 12}).mean, 0.75, 0.15) << rides;
  }
}

}  // namespace
}  // namespace partita::testing
