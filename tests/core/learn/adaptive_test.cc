// The adaptive model, on worlds whose truth is known and that do not follow its equation.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>

#include "absl/strings/str_join.h"
#include "core/learn/models/registry.h"
#include "core/learn/validation/measured_gain.h"
#include "core/learn/validation/model_comparison.h"
#include "core/learn/validation/validation_report.h"
#include "tests/support/traffic.h"
#include "tests/support/world.h"

namespace partita::testing {
namespace {

using learn::ModelKind;
using ::testing::HasSubstr;
using ::testing::Not;

// Random groups, which are quick to propose, to be fitted by `model`.
Traffic Explored(const std::string& world, int rounds, ModelKind model = ModelKind::kAdaptive) {
  return {world, {.objective = Objective::kPerMember, .model = model, .seed = 11}, rounds};
}

std::string EffectsOf(const learn::Estimate& estimate) {
  return absl::StrJoin(estimate.Effects(), "; ");
}

// The looks at the signal stand in for time: there are many in a whole fit, and few once it fires.
TEST(Models, EveryFitEndsSoonAfterItIsToldToStop) {
  Traffic traffic = Explored("city", 10);
  for (const learn::Model& model : learn::AllModels()) {
    traffic.record.settings.model = model.kind;
    const auto looks_when_stopped_after = [&](int patience) {
      int looks = 0;
      const learn::EstimatePtr estimate =
          learn::Fit(traffic.record, StopSignal([&] { return ++looks > patience; }));
      EXPECT_TRUE(std::isfinite(estimate->Happiness(Group{0, 1, 2}).mean));
      return looks;
    };
    EXPECT_LT(2 * looks_when_stopped_after(1), looks_when_stopped_after(1 << 30))
        << model.stored_name;
  }
}

TEST(Adaptive, NamesTheAttributesThatMatterAndPlacesAFirstTimeRider) {
  const Traffic traffic = Explored("traits", 20);
  const learn::EstimatePtr estimate = learn::Fit(traffic.record);
  for (const char* name : {"talks", "smokes", "music"})
    EXPECT_THAT(EffectsOf(*estimate), HasSubstr(name));
  EXPECT_THAT(EffectsOf(*estimate), Not(HasSubstr("district")));
  EXPECT_THAT(EffectsOf(*estimate), Not(HasSubstr("lenient")));

  std::vector<int> rides(traffic.world.riders());
  for (size_t n = 0; n < traffic.record.ratings.size(); ++n) {
    for (const int member : traffic.record.ratings[n].members) ++rides[member];
  }
  Group newcomers;
  for (const int rider : traffic.record.roster) {
    if (rides[rider] == 0) newcomers.push_back(rider);
  }
  ASSERT_GT(newcomers.size(), 100);
  Moments truth;
  Moments error;
  for (size_t i = 1; i < newcomers.size(); ++i) {
    const Group pair = {newcomers[i - 1], newcomers[i]};
    truth.Add(traffic.world.Happiness(pair));
    error.Add(traffic.world.Happiness(pair) - estimate->Happiness(pair).mean);
  }
  EXPECT_LT(error.stddev(), truth.stddev() / 2);
}

TEST(Adaptive, TellsLenientRatersFromGoodCompany) {
  Traffic traffic = Explored("harsh", 40);
  const learn::EstimatePtr estimate = learn::Fit(traffic.record);
  EXPECT_THAT(EffectsOf(*estimate), HasSubstr("lenient"));
  double of_rater = 0;
  double of_group = 0;
  for (int i = 0; i < 300; ++i) {
    const Group group = traffic.world.DrawRiders(3, traffic.random);
    const double truth = traffic.world.ExpectedRating(group[0], group);
    of_rater += std::pow(truth - estimate->RatingBy(group[0], group).mean, 2);
    of_group += std::pow(truth - estimate->Happiness(group).mean, 2);
  }
  EXPECT_LT(of_rater, of_group / 2);

  traffic.record.settings.model = ModelKind::kScores;
  EXPECT_EQ(learn::SuggestModel(traffic.record), ModelKind::kAdaptive);
  EXPECT_TRUE(learn::Validate(traffic.record, *learn::Fit(traffic.record)).leniency_is_mixed_in);
}

TEST(Adaptive, MixesWhenMostRatingsAreFivesAndPredictsWithinTheScale) {
  Traffic traffic = Explored("fives", 60);
  const learn::EstimatePtr estimate = learn::Fit(traffic.record);
  EXPECT_GT(traffic.TrueGainOfServed(*estimate), 0.05);
  int covered = 0;
  for (int i = 0; i < 500; ++i) {
    const Group group = traffic.world.DrawRiders(3, traffic.random);
    const Belief belief = estimate->Happiness(group);
    ASSERT_TRUE(belief.mean >= 1 && belief.mean <= 5) << belief.mean;
    covered +=
        std::abs(belief.mean - traffic.world.Happiness(group)) < kZ95 * belief.stddev ? 1 : 0;
  }
  EXPECT_GE(covered, 440);
}

TEST(Adaptive, LearnsWhatAGroupsSizeDoes) {
  const Traffic traffic = Explored("sizes", 25);
  const learn::EstimatePtr estimate = learn::Fit(traffic.record);
  double predicted = 0;
  double truth = 0;
  for (int first = 0; first < 200; first += 4) {
    const Group four = {first, first + 1, first + 2, first + 3};
    predicted +=
        (estimate->Happiness(Members(four).first(2)).mean - estimate->Happiness(four).mean) / 50;
    truth += (traffic.world.Happiness(Members(four).first(2)) - traffic.world.Happiness(four)) / 50;
  }
  EXPECT_NEAR(predicted, truth, 0.15);
}

TEST(Adaptive, GivesFiniteAnswersFromTheFirstRatingOnAnyScale) {
  for (const double unit : {1e-6, 1.0, -3e6}) {
    SCOPED_TRACE(unit);
    World world({1, 2, 3, 4, 5, 6}, {.group_size = 2, .model = ModelKind::kAdaptive},
                UniformNoise(0));
    for (int i = 0; i < 15; ++i) {
      world.Rate({i % 3, 3 + i % 2}, unit * (i < 4 ? 1 : i % 3), i % 5 == 4 ? 1e6 : 1,
                 i % 2 == 0 ? i % 3 : learn::Rating::kNobody);
      const Belief belief = learn::Fit(world.record)->Happiness(Group{0, 5});
      EXPECT_LE(std::abs(belief.mean), 4 * std::abs(unit));
      EXPECT_TRUE(std::isfinite(belief.stddev));
    }
  }
}

TEST(Adaptive, WithAHalfLifeItFollowsAChange) {
  learn::Settings settings{.group_size = 2, .model = ModelKind::kAdaptive};
  settings.half_life = absl::Seconds(10);
  World world({1, 2, 3, 4, 5, 6, 7, 8}, settings, NormalNoise(1));
  world.Play(60);
  world.truth = World({8, 7, 6, 5, 4, 3, 2, 1}, settings, NormalNoise(1)).truth;
  world.Play(50);
  const learn::EstimatePtr estimate = learn::Fit(world.record);
  EXPECT_GT(estimate->Happiness(Group{0, 1}).mean, estimate->Happiness(Group{6, 7}).mean + 30);
}

TEST(ValidationReport, NoModelPromisesAGainWhereRatingsAddUp) {
  for (const learn::Model& model : learn::AllModels()) {
    SCOPED_TRACE(model.stored_name);
    const Traffic traffic = Explored("additive", 50, model.kind);
    EXPECT_LE(learn::Validate(traffic.record, *learn::Fit(traffic.record)).gain_interval->low, 0);
  }
}

// The ratings add up, so no grouping is better than another. They also rise by two stars in all.
TEST(ValidationReport, AGeneralRiseDoesNotPassForTheGainOfSorting) {
  for (const ModelKind model : {ModelKind::kScores, ModelKind::kAdaptive}) {
    int promises = 0;
    for (uint64_t seed = 0; seed < 6; ++seed) {
      World world(
          std::vector(48, 1.0),
          {.group_size = 3, .strategy = learn::StrategyKind::kEarn, .model = model, .seed = seed},
          UniformNoise(0));
      const auto table = std::make_shared<learn::AttributeTable>();
      std::vector<double> quality;
      for (const int member : world.record.roster) {
        table->Set(member, {.numbers = {{"irrelevant", world.random.Normal()}}});
        quality.push_back(0.15 * world.random.Normal());
      }
      world.record.attributes = table;
      for (world.round = 1; world.round <= 40; ++world.round) {
        for (const Group& group :
             world.Propose(world.record.roster, world.estimator.Follow(world.record).get())
                 .groups) {
          const double level = 2 + 0.05 * static_cast<double>(world.round) + quality[group[0]] +
                               quality[group[1]] + quality[group[2]];
          for (const int rater : group)
            world.Rate(group, level + 0.5 * world.random.Normal(), 1, rater);
        }
      }
      promises +=
          learn::Validate(world.record, *learn::Fit(world.record)).gain_interval->low > 0 ? 1 : 0;
    }
    EXPECT_LE(promises, 1);
  }
}

TEST(Earn, StopsSortingWhenTheRatingsHitACeiling) {
  for (const ModelKind model : {ModelKind::kScores, ModelKind::kLowRank}) {
    Traffic traffic("fives",
                    {.objective = Objective::kPerMember,
                     .strategy = learn::StrategyKind::kEarn,
                     .model = model,
                     .seed = 11},
                    80);
    EXPECT_GT(traffic.Since(60).Gain(), -0.04);  // Sorting loses up to 0.2.
  }
}

// All four raters of a pool share its luck, and the pools differ in who is present.
TEST(MeasuredGain, CoversTheTruthWhenRatingsErrTogether) {
  constexpr double kGain = 0.3;
  constexpr int kRuns = 150;
  int covered = 0;
  int shown = 0;
  for (int seed = 0; seed < kRuns; ++seed) {
    Random random(seed);
    learn::Record record{.settings = {.holdout = 0.2}, .roster = Range(40)};
    for (const int member : record.roster) record.keys.push_back(Mix(member, 1));
    for (int round = 1; round <= 150; ++round) {
      const bool holdout = random.Chance(0.2);
      const int first = 4 * random.Below(10);
      const double level = first / 10.0 + 0.4 * random.Normal() + (holdout ? 0 : kGain);
      for (int rater = first; rater < first + 4; ++rater) {
        record.ratings.Append({.round = round,
                               .rater = rater,
                               .time = round,
                               .happiness = level + 0.2 * random.Normal(),
                               .members = {first, first + 1, first + 2, first + 3},
                               .holdout = holdout ? -0.2F : 0.2F});
      }
    }
    const Interval gain = learn::MeasureGain(record).value();
    covered += gain.low <= kGain && kGain <= gain.high ? 1 : 0;
    shown += gain.low > 0 ? 1 : 0;
  }
  EXPECT_GE(covered, 0.9 * kRuns);
  // Without the adjustment for who was present, the gain would show in about a fifth of the runs.
  EXPECT_GE(shown, 0.6 * kRuns);
}

}  // namespace
}  // namespace partita::testing
