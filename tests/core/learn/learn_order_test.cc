#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "core/learn/models/path/learn_order_plan.h"
#include "core/learn/models/registry.h"
#include "tests/support/world.h"

namespace partita::testing {
namespace {

learn::Settings Paper(int group_size, double bound, int seed = 0) {
  return {.group_size = group_size,
          .strategy = learn::StrategyKind::kLearnOrder,
          .tolerance = 0.9,
          .noise_bound = bound,
          .seed = static_cast<uint64_t>(seed)};
}

TEST(LearnOrderPlan, IsConnectedBooksNobodyTwiceAndMeasuresEachEdge) {
  for (int seed = 0; seed < 150; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    learn::Settings settings = Paper(2 + random.Below(4), 0, seed);
    if (seed % 3 == 0) settings.remainder = Remainder::kFullGroups;
    const int n = settings.group_size + 1 + random.Below(25);
    const World world(RealScores(n, random), settings, nullptr);
    const learn::LearnOrderPlan plan(n, settings);
    std::set<Group> played;
    for (const learn::LearnOrderPlan::Play& play : plan.plays()) {
      EXPECT_TRUE(
          std::is_permutation(play.order.begin(), play.order.end(), world.record.roster.begin()));
      const Partition groups = plan.shape().Cut(play.order);
      played.insert(groups.begin(), groups.begin() + play.measured_groups);
    }
    std::set<int> reached = {0};
    for (int pass = 0; pass < n; ++pass) {
      for (const auto& edge : plan.edges()) {
        if (reached.contains(edge.first) || reached.contains(edge.second))
          reached.insert({edge.first, edge.second});
      }
    }
    EXPECT_EQ(reached.size(), n);
    for (const auto& edge : plan.edges()) {
      double measured = 0;
      for (const auto& term : edge.terms) {
        EXPECT_TRUE(played.contains(term.group));
        measured += term.factor * std::sqrt(world.truth->Happiness(term.group));
      }
      const std::vector<double>& scores = *world.truth->scores();
      EXPECT_NEAR(measured, scores[edge.first] - scores[edge.second], 1e-9);
    }
  }
}

TEST(LearnOrder, ConvergesWithTiesAndRecoversTheOffset) {
  for (int seed = 0; seed < 15; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    World world(WholeScores(12 + seed % 3, random), Paper(3, 0.2, seed), UniformNoise(0.2));
    const learn::EstimatePtr estimate = world.PlayToConvergence(800);
    EXPECT_LT(world.round, 800);
    EXPECT_FALSE(world.OrderIsWrong(*estimate, 0.9));
    EXPECT_LT(world.NormalisedError(*estimate), 0.05);
  }
}

TEST(LearnOrder, HoldsUnderTheWorstNoiseThatItsBoundAllows) {
  for (int seed = 0; seed < 10; ++seed) {
    Random random(seed);
    World world(RealScores(6, random, 2, 6), Paper(2, 1, seed),
                [](Random& r) { return r.Chance(0.5) ? 1 : -1; });
    EXPECT_FALSE(world.OrderIsWrong(*world.PlayToConvergence(5000), 0.9));
    EXPECT_LT(world.round, 5000);
  }
}

TEST(LearnOrder, AveragesBeforeTakingTheRoot) {
  World world({0, 0, 0, 0, 2, 2}, Paper(2, 0.5), UniformNoise(0.5));
  world.Play(2500);
  const learn::EstimatePtr estimate = learn::Fit(world.record);
  for (const int member : world.record.roster) {
    EXPECT_NEAR(estimate->Score(member).mean, member < 4 ? 0 : 2, 0.25);
  }
}

TEST(LearnOrder, ProposesAPlayAgainUntilItsFeedbackComes) {
  Random random(1);
  World world(RealScores(20, random), Paper(5, 0), UniformNoise(0));
  world.round = 1;
  const Partition lost = world.Propose({}, nullptr).groups;
  world.Play(static_cast<int>(learn::LearnOrderPlan(20, world.record.settings).plays().size()) - 1);
  for (int i = 0; i < 3; ++i) {
    ++world.round;
    EXPECT_EQ(world.Propose({}, nullptr).groups, lost);
  }
  world.Play();
  EXPECT_TRUE(learn::Fit(world.record)
                  ->TestConvergence(world.record.roster, world.record.settings)
                  .converged);
}

}  // namespace
}  // namespace partita::testing
