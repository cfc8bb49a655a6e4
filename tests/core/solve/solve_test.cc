#include "core/solve/solve.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <atomic>

#include "base/errors.h"
#include "core/problem/matrix.h"
#include "core/problem/pair_list.h"
#include "core/problem/scores.h"
#include "tests/support/brute_force.h"

namespace partita::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::UnorderedElementsAre;

solve::SolveOptions Repeatable(double work = 2e6) { return {.seed = 1, .work = work}; }

Problem EqualScores(int members, Rules rules) {
  return {std::make_shared<Scores>(std::vector<double>(members, 1)), Objective::kAoA,
          std::move(rules)};
}

std::vector<size_t> Sizes(const Grouping& grouping) {
  std::vector<size_t> sizes;
  for (const Group& group : grouping.groups) sizes.push_back(group.size());
  return sizes;
}

std::vector<int> Placed(const Grouping& grouping) {
  std::vector<int> placed;
  for (const Group& group : grouping.groups)
    placed.insert(placed.end(), group.begin(), group.end());
  std::sort(placed.begin(), placed.end());
  return placed;
}

void ExpectSound(const Problem& problem, const Grouping& grouping) {
  std::vector<int> everyone = Placed(grouping);
  for (const Unplaced& unplaced : grouping.unplaced) everyone.push_back(unplaced.member);
  std::sort(everyone.begin(), everyone.end());
  EXPECT_EQ(everyone, Range(problem.evaluator->pairwise()->size()));
  for (const Group& group : grouping.groups) {
    EXPECT_GE(group.size(), 2);
    EXPECT_LE(group.size(), problem.rules.group_size);
  }
  EXPECT_TRUE(KeepsConstraints(problem.rules.constraints, grouping.groups));
  EXPECT_NEAR(grouping.value,
              ValueByDefinition(*problem.evaluator->pairwise(), problem.objective, grouping.groups),
              1e-9);
  EXPECT_GE(grouping.upper_bound, grouping.value);
}

Problem SmallProblem(int seed, bool constrained) {
  Random random(seed);
  const int n = 2 + random.Below(8);
  Problem problem{RandomWeights(kKinds[seed % 4], n, random),
                  kObjectives[seed / 4 % 4],
                  {.group_size = 2 + random.Below(4)}};
  if (random.Chance(0.25)) problem.rules.remainder = Remainder::kFullGroups;
  if (constrained) problem.rules.constraints = RandomConstraints(n, random);
  return problem;
}

// The usual sizes if the parties fit them, or else any sizes in the fewest groups.
std::optional<double> OptimumFor(const Problem& problem, const std::vector<int>& placed) {
  const int n = static_cast<int>(placed.size());
  const int k = problem.rules.group_size;
  if (n == 0) return 0;
  Problem parties_only = problem;
  parties_only.rules.constraints.keep_apart.clear();
  int groups = (n + k - 1) / k;
  if (BruteForce(parties_only, placed, groups, n / groups, (n + groups - 1) / groups)) {
    return BruteForce(problem, placed, groups, n / groups, (n + groups - 1) / groups);
  }
  while (groups < n && !BruteForce(parties_only, placed, groups, 2, k)) ++groups;
  return BruteForce(problem, placed, groups, 2, k);
}

TEST(Solve, MatchesBruteForce) {
  for (int seed = 0; seed < 2400; ++seed) {
    SCOPED_TRACE(seed);
    const Problem problem = SmallProblem(seed, /*constrained=*/seed >= 800);
    const absl::StatusOr<Grouping> grouping = solve::Solve(problem, Repeatable());
    if (ReasonOf(grouping.status()) == "CONSTRAINTS_CONTRADICT") continue;
    if (ReasonOf(grouping.status()) == "CONSTRAINTS_IMPOSSIBLE") {
      Problem parties_only = problem;
      parties_only.rules.constraints.keep_apart.clear();
      EXPECT_FALSE(OptimumFor(problem, Placed(*solve::Solve(parties_only, Repeatable()))));
      continue;
    }
    ASSERT_TRUE(grouping.ok()) << grouping.status();
    ExpectSound(problem, *grouping);
    EXPECT_TRUE(grouping->optimal);
    EXPECT_NEAR(grouping->value, OptimumFor(problem, Placed(*grouping)).value_or(-1e9), 1e-9);
  }
}

TEST(Solve, ImpossibleMeansWhoeverWaits) {
  int refusals = 0;
  for (int seed = 0; seed < 600; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const int k = 2 + random.Below(3);
    const int n = k * (1 + random.Below(2)) + 1;
    Rules rules{.group_size = k, .remainder = Remainder::kFullGroups};
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j < i; ++j) {
        if (random.Chance(1.2 / k)) rules.constraints.keep_apart.push_back({i, j});
      }
    }
    const Problem problem = EqualScores(n, rules);
    bool possible = false;
    for (int waiting = 0; waiting < n; ++waiting) {
      std::vector<int> rest = Range(n);
      std::erase(rest, waiting);
      possible = possible || BruteForce(problem, rest, n / k, k, k);
    }
    const absl::StatusOr<Grouping> grouping = solve::Solve(problem, Repeatable());
    ASSERT_EQ(grouping.ok(), possible) << grouping.status();
    if (possible) ExpectSound(problem, *grouping);
    refusals += possible ? 0 : 1;
    const absl::Status hurried = solve::Solve(problem, {.stop = StopSignal().Within(0)}).status();
    EXPECT_FALSE(possible && absl::IsFailedPrecondition(hurried));
  }
  EXPECT_GT(refusals, 100);
}

TEST(Solve, ListsThatDoNotOverlapAreKeptApartEvenWithNoTime) {
  Rules rules{.group_size = 100};
  rules.constraints.keep_apart = Shape{4000, 100}.Cut(Range(4000));
  const Problem problem = EqualScores(4000, rules);
  const Grouping grouping = solve::Solve(problem, {.stop = StopSignal().Within(0)}).value();
  EXPECT_TRUE(KeepsConstraints(rules.constraints, grouping.groups));
}

TEST(Solve, AHugeNegativeWeightWorksAsKeepApartDoes) {
  for (const int k : {2, 4}) {
    Random random(k);
    std::vector<double> values(size_t{60} * 60);
    for (int i = 0; i < 60; ++i) {
      for (int j = 0; j < i; ++j) values[i * 60 + j] = values[j * 60 + i] = random.Uniform();
    }
    const auto solve = [&](Constraints constraints) {
      const Rules rules{.group_size = k, .constraints = std::move(constraints)};
      return solve::Solve({std::make_shared<Matrix>(60, values), Objective::kAoA, rules},
                          Repeatable(2e7))
          ->value;
    };
    const double apart = solve({.keep_apart = {{0, 1}}});
    values[1] = values[60] = -1e18;
    EXPECT_NEAR(solve({}), apart, k == 2 ? 1e-12 : 0.01);
  }
}

TEST(Solve, ExactSearchOverLargePartiesLooksAtTheStopSignal) {
  Random random(1);
  Rules rules{.group_size = 100, .constraints = {.keep_together = Shape{200, 20}.Cut(Range(200))}};
  const Problem problem{RandomWeights(Kind::kMatrix, 200, random), Objective::kAoA, rules};
  int looks = 0;
  const Grouping grouping =
      *solve::Solve(problem, {.stop = StopSignal([&] { return ++looks > 500; }), .work = 1e5});
  EXPECT_FALSE(grouping.optimal);
  ExpectSound(problem, grouping);
}

TEST(Solve, MakingRoomAlwaysGivesAnAnswer) {
  for (int seed = 0; seed < 1000; ++seed) {
    SCOPED_TRACE(seed);
    Problem problem = SmallProblem(seed, /*constrained=*/true);
    problem.rules.make_room = true;
    const absl::StatusOr<Grouping> grouping =
        solve::Solve(problem, seed % 2 == 0 ? Repeatable()
                                            : solve::SolveOptions{.stop = StopSignal().Within(0)});
    if (ReasonOf(grouping.status()) == "CONSTRAINTS_CONTRADICT") continue;
    ASSERT_TRUE(grouping.ok()) << grouping.status();
    ExpectSound(problem, *grouping);
  }
}

TEST(Solve, LargerProblemsKeepEveryRuleAndBeatRandomGroups) {
  for (int seed = 0; seed < 96; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const int n = 40 + random.Below(40);
    Problem problem{RandomWeights(kKinds[seed % 4], n, random),
                    kObjectives[seed / 4 % 4],
                    {.group_size = 4 + random.Below(5)}};
    if (seed >= 32) problem.rules.constraints = RandomConstraints(n, random);
    const absl::StatusOr<Grouping> grouping = solve::Solve(problem, Repeatable());
    if (ReasonOf(grouping.status()) == "CONSTRAINTS_CONTRADICT") continue;
    ASSERT_TRUE(grouping.ok()) << grouping.status();
    ExpectSound(problem, *grouping);
    EXPECT_GE(grouping->value, grouping->random_value - 1e-9);
    EXPECT_EQ(grouping->groups, solve::Solve(problem, Repeatable())->groups);
  }
}

TEST(Solve, KeepsFoesApartInHugeGroupsWithLittleWork) {
  Rules rules{.group_size = 500, .make_room = true};  // Which caps the work.
  for (int i = 0; i < 3000; i += 100) rules.constraints.keep_apart.push_back({i, i + 1, i + 2});
  const Problem problem = EqualScores(3000, rules);
  const Grouping grouping = solve::Solve(problem, Repeatable()).value();
  EXPECT_EQ(Sizes(grouping), std::vector<size_t>(6, 500));
  EXPECT_TRUE(KeepsConstraints(rules.constraints, grouping.groups));
}

TEST(Solve, SizesDifferByAtMostOne) {
  EXPECT_THAT(Sizes(*solve::Solve(EqualScores(14, {.group_size = 4}), Repeatable())),
              UnorderedElementsAre(4, 4, 3, 3));
}

TEST(Solve, TheLastInOrderWaitWhateverTheirScore) {
  Problem problem{std::make_shared<Scores>(std::vector<double>{1, 2, 3, 4, 9}),
                  Objective::kAoA,
                  {.group_size = 2}};
  EXPECT_THAT(solve::Solve(problem, Repeatable())->unplaced,
              ElementsAre(Unplaced{4, WaitReason::kAlone}));
  problem.rules = {.group_size = 3, .remainder = Remainder::kFullGroups};
  EXPECT_THAT(
      solve::Solve(problem, Repeatable())->unplaced,
      ElementsAre(Unplaced{3, WaitReason::kNoFullGroup}, Unplaced{4, WaitReason::kNoFullGroup}));
}

TEST(Solve, PartiesThatDoNotPackGetMoreGroups) {
  const Rules rules{.group_size = 4,
                    .constraints = {.keep_together = {{0, 1, 2}, {3, 4, 5}, {6, 7}}}};
  EXPECT_THAT(Sizes(*solve::Solve(EqualScores(8, rules), Repeatable())),
              UnorderedElementsAre(3, 3, 2));
}

TEST(Solve, FullGroupsAreCompletedAroundParties) {
  const Rules rules{.group_size = 4,
                    .remainder = Remainder::kFullGroups,
                    .constraints = {.keep_together = {{2, 3, 4}, {5, 6, 7}, {8, 9}}}};
  const Grouping grouping = *solve::Solve(EqualScores(10, rules), Repeatable());
  EXPECT_EQ(Placed(grouping), Range(8));
}

TEST(Solve, SomeoneWhoWasWaitingStandsInForAFoe) {
  const Rules rules{.group_size = 2, .constraints = {.keep_apart = {{0, 1}}}};
  const Grouping grouping = *solve::Solve(EqualScores(3, rules), Repeatable());
  EXPECT_THAT(Placed(grouping), ElementsAre(0, 2));
  EXPECT_THAT(grouping.unplaced, ElementsAre(Unplaced{1, WaitReason::kKeptApart}));
}

TEST(Solve, AStandInNeverCostsAGroup) {
  const Rules rules{.group_size = 4,
                    .remainder = Remainder::kFullGroups,
                    .constraints = {.keep_apart = {{0, 2}, {0, 3}, {0, 4}, {1, 5}, {1, 6}},
                                    .keep_together = {{0, 1}}}};
  const Grouping grouping = solve::Solve(EqualScores(9, rules), Repeatable()).value();
  EXPECT_THAT(Sizes(grouping), ElementsAre(4, 4));
  EXPECT_TRUE(KeepsConstraints(rules.constraints, grouping.groups));
}

TEST(Solve, RefusesBadConstraintsByName) {
  const auto message = [](Constraints constraints) {
    const Rules rules{.group_size = 3, .constraints = std::move(constraints)};
    return solve::Solve(EqualScores(6, rules), Repeatable()).status().ToString();
  };
  EXPECT_THAT(message({.keep_apart = {{0, 2}}, .keep_together = {{0, 1}, {1, 2}}}),
              HasSubstr("separates member 0 and member 2"));
  EXPECT_THAT(message({.keep_together = {{0, 1, 2}, {2, 5}}}),
              HasSubstr("member 0, member 1, member 2, member 5"));
  EXPECT_THAT(message({.keep_apart = {{0, 1}, {1, 2}, {0, 2}}}), HasSubstr("proved impossible"));
}

TEST(Solve, TellsRunningOutOfTimeFromImpossible) {
  Random random(3);
  Rules rules{.group_size = 20};
  for (int i = 0; i < 400; ++i) {
    for (int j = 0; j < i; ++j) {
      if (random.Chance(0.3)) rules.constraints.keep_apart.push_back({i, j});
    }
  }
  const absl::Status status =
      solve::Solve(EqualScores(400, rules), {.stop = StopSignal().Within(0)}).status();
  EXPECT_EQ(ReasonOf(status), "NONE_FOUND_IN_TIME");
}

TEST(Solve, CancellationEndsEveryThreadWithASoundAnswer) {
  Random random(5);
  for (const Objective objective : kObjectives) {
    const Problem problem{RandomWeights(Kind::kMatrix, 150, random), objective, {.group_size = 7}};
    std::atomic<int> looks = 0;
    const StopSignal stop = StopSignal([&] { return ++looks > 300; }).Within(0.01);
    ExpectSound(problem,
                *solve::Solve(problem, {.stop = stop, .stop_when_settled = false, .threads = 3}));
    looks = 0;
    const StopSignal endless = StopSignal([&] { return ++looks > 300; }).Within(1e6);
    ExpectSound(problem, *solve::Solve(problem, {.stop = endless, .stop_when_settled = false}));
  }
}

TEST(Solve, FindsPlantedGroups) {
  for (const int k : {3, 4}) {
    Random random(k);
    std::vector<int> team = Range(120);
    random.Shuffle(team);
    std::vector<double> values(size_t{120} * 120);
    for (int i = 0; i < 120; ++i) {
      for (int j = 0; j < i; ++j) {
        const bool good = team[i] / k == team[j] / k || random.Chance(0.05 * k - 0.05);
        values[i * 120 + j] = values[j * 120 + i] = good ? 1 : random.Uniform(0, 0.9);
      }
    }
    for (const Objective objective : {Objective::kMoM, Objective::kAoM}) {
      const Problem problem{std::make_shared<Matrix>(120, values), objective, {.group_size = k}};
      EXPECT_EQ(solve::Solve(problem, Repeatable(1e8))->value, 1);
    }
  }
}

TEST(Solve, ALongPairListIsSearchedWithoutAMatrix) {
  constexpr int kMembers = 6000;
  std::vector<PairList::Pair> pairs;
  for (int i = 0; i < kMembers / 3; ++i) {
    for (const int step : {1, 2}) pairs.push_back({i, i + step * kMembers / 3, 9});
    pairs.push_back({i + kMembers / 3, i + 2 * kMembers / 3, 9});
  }
  const Problem problem{
      std::make_shared<PairList>(kMembers, pairs, 0), Objective::kAoA, {.group_size = 3}};
  const Grouping grouping = *solve::Solve(problem, Repeatable(2e7));
  EXPECT_DOUBLE_EQ(grouping.value, 6);
  EXPECT_TRUE(grouping.optimal);
}

}  // namespace
}  // namespace partita::testing
