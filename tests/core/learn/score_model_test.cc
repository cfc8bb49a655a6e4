#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "core/learn/models/registry.h"
#include "core/learn/models/score/score_system.h"
#include "core/learn/validation/history.h"
#include "core/learn/validation/validation_report.h"
#include "core/problem/scores.h"
#include "core/solve/solve.h"
#include "tests/support/world.h"

namespace partita::testing {
namespace {

World Sixteen(int seed, Noise noise) {
  Random random(seed);
  return {WholeScores(16, random),
          {.group_size = 4, .tolerance = 0.5, .seed = static_cast<uint64_t>(seed)},
          std::move(noise)};
}

bool Converged(const World& world) {
  return learn::Fit(world.record)
      ->TestConvergence(world.record.roster, world.record.settings)
      .converged;
}

TEST(ScoreModel, LearnsThePapersExperimentInAFewRounds) {
  int wrong = 0;
  for (int seed = 0; seed < 40; ++seed) {
    SCOPED_TRACE(seed);
    World world = Sixteen(seed, UniformNoise(1));
    const learn::EstimatePtr estimate = world.PlayToConvergence(100);
    EXPECT_GE(world.round, 5);  // Fewer cannot identify sixteen scores.
    EXPECT_LE(world.round, 16);
    EXPECT_LT(world.NormalisedError(*estimate), 0.1);
    wrong += world.OrderIsWrong(*estimate, 0.5) ? 1 : 0;
  }
  EXPECT_LE(wrong, 2);
}

TEST(ScoreModel, DoesNotDependOnTheScaleOfHappiness) {
  std::vector<int64_t> rounds;
  for (const double scale : {1e-6, 0.1, 1.0, 1e6}) {
    Random random(1);
    World world(RealScores(16, random, scale, 10 * scale), {.group_size = 4},
                UniformNoise(scale * scale));
    EXPECT_LT(world.NormalisedError(*world.PlayToConvergence(200)), 0.05);
    rounds.push_back(world.round);
    EXPECT_EQ(rounds.back(), rounds.front());
  }
}

TEST(ScoreModel, ConvergesInAwkwardCases) {
  struct Case {
    const char* name;
    std::vector<double> scores;
    int group_size;
    double noise;
  };
  for (const Case& c :
       {Case{"equal", std::vector<double>(12, 3), 3, 0.3},
        Case{"equal, no noise", std::vector<double>(12, 3), 3, 0},
        Case{"all zero", std::vector<double>(8, 0), 2, 0},
        Case{"some zero, so negative feedback", {0, 0, 0, 0, 1, 2, 3, 4}, 2, 0.2},
        Case{"no noise", {1, 2, 3, 4, 5, 6, 7, 8, 9}, 3, 0},
        Case{"two groups", {1, 2, 3, 4, 5, 6, 7, 8}, 4, 0.3},
        Case{"two pairs", {1, 2, 3, 4}, 2, 0.3}, Case{"one always waits", {1, 2, 3}, 2, 0.1}}) {
    SCOPED_TRACE(c.name);
    World world(c.scores, {.group_size = c.group_size}, UniformNoise(c.noise));
    const learn::EstimatePtr estimate = world.PlayToConvergence(3000);
    EXPECT_LT(world.round, 3000);
    EXPECT_FALSE(world.OrderIsWrong(*estimate, 0.3));
    for (const int member : world.record.roster)
      EXPECT_NEAR(estimate->Score(member).mean, c.scores[member], 0.4);
  }
}

TEST(ScoreModel, ServesTheGroupsThatItPredictsBestWhenAllFeedbackIsNegative) {
  World world({1, 2, 3, 4, 5, 6}, {.group_size = 2},
              [](Random& random) { return random.Uniform(-51, -49); });
  world.Play(40);
  const learn::EstimatePtr estimate = learn::Fit(world.record);
  EXPECT_FALSE(world.OrderIsWrong(*estimate, 0.5));
  const auto predicted = [&](const Partition& pairs) {
    double sum = 0;
    for (const Group& pair : pairs) sum += estimate->Happiness(pair).mean;
    return sum / 3;
  };
  double best = -kInfinity;
  std::vector<int> order = Range(6);
  do {
    best = std::max(best, predicted(Shape::Usual(6, 2, Remainder::kUneven).Cut(order)));
  } while (std::next_permutation(order.begin(), order.end()));
  const Grouping served =
      *solve::Solve({estimate->Expected(order), Objective::kAoA, {2}}, {.work = 1e6});
  EXPECT_NEAR(predicted(served.groups), best, 1e-9);
  EXPECT_NEAR(served.value, best, 1e-9);
}

TEST(ScoreModel, IntervalsAllowForRolesThatTheGroupsCannotTellApart) {
  Random random(1);
  std::vector<double> scores = RealScores(10, random, 6, 8);
  for (const double rider : RealScores(40, random, 2, 4)) scores.push_back(rider);
  World world(scores, {.group_size = 3}, NormalNoise(1));
  for (int ride = 0; ride < 600; ++ride) {
    const Group car = {random.Below(10), 10 + random.Below(40), 10 + random.Below(40)};
    if (car[1] != car[2]) world.Rate(car, world.truth->Happiness(car) + world.noise(random));
  }
  const learn::EstimatePtr estimate = learn::Fit(world.record);
  for (int member = 0; member < 50; ++member)
    EXPECT_NEAR(estimate->Score(member).mean, scores[member], 2 * estimate->Score(member).stddev);
  for (const Group& group : {Group{0, 1, 2}, {20, 21, 22}})
    EXPECT_NEAR(estimate->Happiness(group).mean, world.truth->Happiness(group),
                2 * estimate->Happiness(group).stddev);
  EXPECT_LT(estimate->Happiness(Group{0, 20, 21}).stddev, 0.5);
}

TEST(ScoreModel, HeavyNoiseIsNotTakenForEqualScores) {
  for (int seed = 0; seed < 20; ++seed) {
    World world = Sixteen(seed, NormalNoise(200));
    world.Play(12);
    EXPECT_FALSE(Converged(world)) << seed;
  }
}

TEST(ScoreModel, OrderOfArrivalChangesNothing) {
  for (const int members : {20, 200}) {
    Random random(members);
    World world(RealScores(members, random), {.group_size = 4}, NormalNoise(2));
    world.Play(12);
    std::vector<int> order = world.record.ratings.Current();
    random.Shuffle(order);
    const learn::EstimatePtr a = learn::Fit(world.record);
    const learn::EstimatePtr b = learn::Fit(world.record, order, {});
    for (const int member : world.record.roster) {
      ASSERT_EQ(a->Score(member).mean, b->Score(member).mean);
      ASSERT_EQ(a->Score(member).stddev, b->Score(member).stddev);
    }
  }
}

TEST(ScoreModel, OneWildValueBarelyMovesTheScores) {
  for (const double wild : {200.0, -1e4, 1e25}) {
    for (int seed = 0; seed < 10; ++seed) {
      World world = Sixteen(seed, UniformNoise(1));
      world.Play(15);
      world.Rate({0, 1, 2, 3}, wild);
      EXPECT_LT(world.NormalisedError(*learn::Fit(world.record)), 0.03) << wild << " " << seed;
    }
  }
}

TEST(ScoreModel, AFewOtherStarsAmongEqualOnesAreNoise) {
  World world(std::vector<double>(12, 2), {.group_size = 3}, UniformNoise(0));
  world.Play(5);
  world.Rate({0, 1, 2}, 5);
  world.Rate({3, 4, 5}, 5);
  EXPECT_GT(learn::Fit(world.record)->noise(), 0.1);
  EXPECT_FALSE(Converged(world));
}

TEST(ScoreModel, AMemberWhoAlwaysSpoilsTheRideIsNotAWildValue) {
  std::vector<double> scores(600, std::sqrt(4.9));
  scores[7] = 0;
  World world(scores, {.group_size = 3}, UniformNoise(0.1));
  world.Play(15);
  EXPECT_LT(learn::Fit(world.record)->Score(7).mean, 0.3);
}

TEST(ScoreModel, AWeightCountsAsThatManyRatings) {
  World heavy = Sixteen(1, UniformNoise(3));
  heavy.Play(60);
  World many = heavy;
  const double value = heavy.truth->Happiness(Group{0, 1, 2, 3}) + 1;
  heavy.Rate({0, 1, 2, 3}, value, 8);
  for (int i = 0; i < 8; ++i) many.Rate({0, 1, 2, 3}, value);
  EXPECT_NEAR(learn::Fit(heavy.record)->Score(0).mean, learn::Fit(many.record)->Score(0).mean,
              1e-3);
}

TEST(ScoreModel, WithAHalfLifeItFollowsAChange) {
  World world({1, 2, 3, 4, 5, 6, 7, 8}, {.group_size = 2, .half_life = absl::Seconds(10)},
              UniformNoise(0.5));
  world.Play(60);
  EXPECT_TRUE(Converged(world));
  world.truth = std::make_shared<Scores>(std::vector<double>{8, 7, 6, 5, 4, 3, 2, 1});
  world.Play(8);
  EXPECT_FALSE(Converged(world));
  world.Play(150);
  EXPECT_TRUE(Converged(world));
  EXPECT_LT(world.NormalisedError(*learn::Fit(world.record)), 0.03);
}

TEST(ScoreModel, OneMemberInHundredsWhoChangesIsNoticed) {
  Random random(1);
  std::vector<double> scores = RealScores(200, random, 1, 3);
  scores[0] = 1;
  World world(scores, {.group_size = 4, .tolerance = 0.3, .half_life = absl::Seconds(20)},
              NormalNoise(0.1));
  world.Play(40);
  EXPECT_TRUE(Converged(world));
  scores[0] = 3;
  world.truth = std::make_shared<Scores>(scores);
  for (world.Play(3); world.round < 70; world.Play(5))
    EXPECT_FALSE(Converged(world)) << world.round;
  world.Play(100);
  EXPECT_TRUE(Converged(world));
  EXPECT_NEAR(learn::Fit(world.record)->Score(0).mean, 3, 0.1);
}

TEST(ScoreModel, RatersOfOneRideMayShareItsNoise) {
  for (const double own_share : {0.0, 0.5, 1.0}) {
    Moments covered;
    for (int seed = 0; seed < 60; ++seed) {
      World world = Sixteen(seed, NormalNoise(2));
      for (world.round = 1; world.round <= 15; ++world.round) {
        for (const Group& car : world.Propose(world.record.roster, nullptr).groups) {
          const double ride =
              world.truth->Happiness(car) + (1 - own_share) * world.noise(world.random);
          for (const int rider : car)
            world.Rate(car, ride + own_share * world.noise(world.random), 1, rider);
        }
      }
      const learn::EstimatePtr estimate = learn::Fit(world.record);
      for (const int member : world.record.roster) {
        const Belief score = estimate->Score(member);
        covered.Add(
            std::abs(score.mean - (*world.truth->scores())[member]) < 1.96 * score.stddev ? 1 : 0);
      }
    }
    EXPECT_NEAR(covered.mean(), 0.95, 0.03) << own_share;
  }
}

TEST(ScoreModel, DriversAndRidersAreOrderedOnlyAmongThemselves) {
  for (const int cars : {30, 60}) {
    Random random(1);
    std::vector<double> scores = RealScores(4 * cars, random, 2, 4);
    for (int driver = 0; driver < cars; ++driver) scores[driver] += 3;
    World world(scores, {.group_size = 4, .tolerance = 0.5}, UniformNoise(0.5));
    std::vector<int> riders(world.record.roster.begin() + cars, world.record.roster.end());
    for (int round = 0; round < 30; ++round) {
      random.Shuffle(riders);
      for (int driver = 0; Group car : Shape{3 * cars, cars}.Cut(riders)) {
        car.push_back(driver++);
        world.Rate(car, world.truth->Happiness(car) + world.noise(random));
      }
    }
    const learn::EstimatePtr estimate = learn::Fit(world.record);
    EXPECT_TRUE(estimate->TestConvergence(world.record.roster, world.record.settings).confounded);
    EXPECT_FALSE(Converged(world));
    EXPECT_TRUE(estimate->TestConvergence(riders, world.record.settings).converged);
    world.Play(5);
    EXPECT_TRUE(Converged(world));
    EXPECT_FALSE(world.OrderIsWrong(*learn::Fit(world.record), 0.5));
  }
}

TEST(ScoreModel, MembersWhoAlwaysRideTogetherStayUnordered) {
  for (const int members : {12, 240}) {
    Random random(1);
    World world(RealScores(members, random), {.group_size = 4}, UniformNoise(0.01));
    for (int i = 0; i < 40 * members; ++i) {
      std::vector<int> others(world.record.roster.begin() + 2, world.record.roster.end());
      random.Shuffle(others);
      const Group group = i % 9 == 0 ? Group{0, 1, others[0], others[1]}
                                     : Group(others.begin(), others.begin() + 4);
      world.Rate(group, world.truth->Happiness(group) + world.noise(random));
    }
    EXPECT_GT(learn::Fit(world.record)->Score(0).stddev, 0.8);
    EXPECT_LT(learn::Fit(world.record)->Score(2).stddev, 0.01);
    EXPECT_FALSE(Converged(world));
  }
}

TEST(ScoreModel, IntervalsCoverTheTruth) {
  for (const int members : {100, 1000}) {
    Moments covered;
    for (uint64_t seed = 0; covered.count() < 2000; ++seed) {
      Random random(seed);
      World world(RealScores(members, random, 1.3, 2.2), {.group_size = 3, .seed = seed},
                  NormalNoise(0.6));
      world.Play(20);
      const learn::EstimatePtr estimate = learn::Fit(world.record);
      for (const int member : world.record.roster) {
        const Belief score = estimate->Score(member);
        covered.Add(
            std::abs(score.mean - (*world.truth->scores())[member]) < 1.96 * score.stddev ? 1 : 0);
      }
    }
    EXPECT_NEAR(covered.mean(), 0.95, 0.025) << members;
  }
}

TEST(ScoreSystem, BothSolversAgreeWithTheDefinitionAndEachOther) {
  Random random(1);
  World world(RealScores(90, random), {.group_size = 3}, NormalNoise(1));
  world.Play(8);
  const learn::TrainingSet data(world.record, world.record.ratings.Current());
  const std::vector<double> precisions = RealScores(data.groups(), random);
  const std::vector<double> x = RealScores(90, random, -1, 1);
  Moments mean;
  for (const double value : x) mean.Add(value);
  std::vector<double> product;
  for (const double value : x) product.push_back(2 * (value - mean.mean()));
  for (int g = 0; g < data.groups(); ++g) {
    for (const int i : data.RowsOf(g)) {
      for (const int j : data.RowsOf(g)) product[i] += precisions[g] * x[j];
    }
  }
  const auto dense = learn::ScoreSystem::CreateDense(data);
  const auto sparse = learn::ScoreSystem::CreateSparse(data);
  dense->Set(precisions, 2);
  sparse->Set(precisions, 2);
  const learn::Covariance exact = dense->Invert();
  const learn::Covariance sampled = sparse->Invert();
  Moments ratio;
  for (int row = 0; row < 90; ++row) {
    EXPECT_NEAR(dense->Solve(product, 1e-4)[row], x[row], 1e-9);
    EXPECT_NEAR(sparse->Solve(product, 1e-4)[row], x[row], 0.05);
    ratio.Add(sampled.At(row, row) / exact.At(row, row));
  }
  EXPECT_NEAR(ratio.mean(), 1, 0.05);
  for (int step = 0; step < 5; ++step) sparse->Determined();
  EXPECT_NEAR(sparse->Determined(), dense->Determined(), 2);
}

TEST(ValidationReport, PromisesNothingOnNoiseAndAboutTheTrueGainOnSignal) {
  for (uint64_t seed = 0; seed < 20; ++seed) {
    World noise(std::vector<double>(30, 2), {.group_size = 3, .seed = seed}, NormalNoise(1));
    noise.Play(30);
    const learn::ValidationReport validation =
        learn::Validate(noise.record, *learn::Fit(noise.record));
    EXPECT_EQ(validation.signal, learn::Signal::kNone);
    EXPECT_EQ(validation.expected_gain, 0);
  }
  World world({1, 1, 1, 1, 3, 3, 3, 3}, {.group_size = 4}, UniformNoise(0.1));
  world.Play(50);
  const learn::ValidationReport validation =
      learn::Validate(world.record, *learn::Fit(world.record));
  EXPECT_EQ(validation.signal, learn::Signal::kClear);
  EXPECT_NEAR(validation.random_value, 4 + 1.0 / 7, 0.05);
  EXPECT_NEAR(validation.expected_gain, 6.0 / 7, 0.05);
}

TEST(ValidationReport, ALargeRostersValuesComeFromAFairSample) {
  Random random(1);
  World world(RealScores(3000, random), {.group_size = 4}, UniformNoise(1));
  world.Play(10);
  Moments scores;
  for (const double score : *world.truth->scores()) scores.Add(score);
  const double variance = std::pow(scores.stddev(), 2);
  const learn::ValidationReport validation =
      learn::Validate(world.record, *learn::Fit(world.record));
  EXPECT_NEAR(validation.random_value, std::pow(scores.mean(), 2) + variance / 4, 0.1);
  EXPECT_NEAR(validation.expected_gain, 0.75 * variance, 0.1);
}

TEST(ValidationReport, ForecastsTheRoundsToGoWithinAFactorOfTwo) {
  Moments log_ratio;
  for (int seed = 0; seed < 8; ++seed) {
    World world = Sixteen(seed, UniformNoise(6));
    world.Play(20);
    const double forecast =
        20 *
        *learn::Fit(world.record)->GrowthToConverge(world.record.roster, world.record.settings);
    world.PlayToConvergence(1000);
    log_ratio.Add(std::log2(forecast / static_cast<double>(world.round)));
  }
  EXPECT_NEAR(log_ratio.mean(), 0, 1);
}

TEST(Earn, BeatsRandomGroupsWhileItLearns) {
  Random random(1);
  World world(RealScores(24, random), {.group_size = 3, .strategy = learn::StrategyKind::kEarn},
              UniformNoise(3));
  world.Play(40);
  const learn::EstimatePtr estimate = learn::Fit(world.record);
  EXPECT_GT(world.ShareOfGain(*estimate, 1e6), 0.95);
  const learn::History history = learn::ComputeHistory(world.record, *estimate, {});
  ASSERT_EQ(history.spans.size(), 40);
  EXPECT_GT(history.spans.back().happiness, history.spans.back().random_happiness + 2);
  EXPECT_LT(history.curve.back().score_stddev, history.curve.front().score_stddev / 2);
  EXPECT_EQ(history.curve.back().feedback_count, 320);
}

}  // namespace
}  // namespace partita::testing
