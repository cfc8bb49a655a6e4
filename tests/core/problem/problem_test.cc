#include "core/problem/problem.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/text.h"
#include "core/problem/bin_packing.h"
#include "core/problem/matrix.h"
#include "core/problem/pair_list.h"
#include "core/problem/scores.h"
#include "tests/support/brute_force.h"

namespace partita::testing {
namespace {

using ::testing::HasSubstr;

TEST(Objectives, FollowTheirDefinitionsForEveryKindOfWeights) {
  for (int seed = 0; seed < 160; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const CompatibilityPtr weights = RandomWeights(kKinds[seed % 4], 11, random);
    const Objective objective = kObjectives[seed / 4 % 4];
    std::vector<int> order = Range(11);
    random.Shuffle(order);
    const Shape shape = Shape::Usual(11, 4, Remainder::kUneven);
    const double expected = ValueByDefinition(*weights, objective, shape.Cut(order));
    EXPECT_NEAR(Value(*weights, objective, shape.Cut(order)), expected, 1e-12);
    EXPECT_NEAR(Value(*weights->Among(order), objective, shape.Cut(Range(11))), expected, 1e-12);
  }
}

TEST(RandomValue, IsTheMeanOverAllOrders) {
  for (int seed = 0; seed < 16; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const CompatibilityPtr weights = RandomWeights(kKinds[seed % 4], 7, random);
    const Objective objective = kObjectives[seed / 4];
    const Shape shape = Shape::Usual(7, 3, Remainder::kUneven);
    std::vector<int> order = Range(7);
    double mean = 0;
    double square = 0;
    do {
      const double value = ValueByDefinition(*weights, objective, shape.Cut(order));
      mean += value / 5040;
      square += value * value / 5040;
    } while (std::next_permutation(order.begin(), order.end()));
    const double error =
        objective == Objective::kAoA ? 0 : std::sqrt(std::abs(square - mean * mean) / 200);
    EXPECT_NEAR(RandomValue(*weights, objective, shape.Sizes(), seed), mean, 4 * error + 1e-9);
  }
}

TEST(Weights, BadValuesAreRefusedByName) {
  const auto message = [](const absl::StatusOr<CompatibilityPtr>& made) {
    return made.status().ToString();
  };
  EXPECT_THAT(message(Scores::Create({1, -1})), HasSubstr("scores.values[1]"));
  EXPECT_THAT(message(Scores::Create({NAN})), HasSubstr("scores.values[0]"));
  EXPECT_THAT(message(Matrix::Create(2, {0, 1, 1})), HasSubstr("matrix[1][1] is missing"));
  EXPECT_THAT(message(Matrix::Create(2, {0, 1, INFINITY, 0})), HasSubstr("matrix[1][0]"));
  EXPECT_THAT(message(Matrix::Create(2, {0, 1, 2, 0})),
              HasSubstr("matrix[0][1] is 1 but matrix[1][0] is 2"));
  EXPECT_THAT(message(PairList::Create(2, {{0, 1, 1}, {1, 0, 2}}, 0)), HasSubstr("pairs.pairs[1]"));
  EXPECT_THAT(message(PairList::Create(2, {}, NAN)), HasSubstr("default_weight"));
  EXPECT_TRUE(PairList::Create(2, {{0, 1, 1}, {1, 0, 1}}, 0).ok());
}

TEST(Packing, HandlesTensOfThousandsOfParties) {
  Random random(1);
  std::vector<int> sizes(30'000);
  for (int& size : sizes) size = random.Chance(0.5) ? 3 : 1 + random.Below(2);
  const auto count = [&](int size) { return std::count(sizes.begin(), sizes.end(), size); };
  const Packing packing = PackFewest(sizes, 4);
  EXPECT_EQ(packing.size(), count(3) + (count(2) + 1) / 2);  // The singles all join a three.
  for (const std::vector<int>& group : packing) {
    ASSERT_THAT(std::accumulate(group.begin(), group.end(), 0), ::testing::AnyOf(2, 3, 4));
  }
}

TEST(Merge, WeighsPoolsByTheirGroups) {
  const Grouping one{.groups = {{0, 1}}, .value = 1, .upper_bound = 1};
  const Grouping two{.groups = {{2, 3}, {4, 5}}, .value = 4, .upper_bound = 7, .optimal = false};
  const Grouping mean = Merge(Objective::kAoA, {one, Grouping(), two});
  EXPECT_EQ(mean.value, 3);
  EXPECT_EQ(mean.upper_bound, 5);
  EXPECT_FALSE(mean.optimal);
  const Grouping worst = Merge(Objective::kMoM, {one, Grouping(), two});
  EXPECT_EQ(worst.value, 1);
  EXPECT_TRUE(worst.optimal);
}

TEST(Text, CannotSteerATerminal) {
  EXPECT_EQ(Printable("M\xC3\xBCller\x1B[2J\n\xC2\x9B\xFF"),
            "M\xC3\xBCller\\x1b[2J\\x0a\\xc2\\x9b\\xff");
  EXPECT_EQ(ValidUtf8Prefix("ab\xC0\x80"), 2);
  EXPECT_EQ(Quoted(std::string(79, 'a') + "\xC3\xBC"), "\"" + std::string(79, 'a') + "...\"");
}

}  // namespace
}  // namespace partita::testing
