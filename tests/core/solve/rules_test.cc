// Counted groups, new partners and the leximin order, against enumeration.
#include <gmock/gmock.h>

#include <array>
#include <bit>
#include <functional>
#include <set>

#include "absl/container/flat_hash_map.h"
#include "base/errors.h"
#include "core/problem/scores.h"
#include "core/solve/solve.h"
#include "tests/support/brute_force.h"

namespace partita::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::UnorderedElementsAre;

// Visits every partition into `groups` groups whose sizes differ by at most one.
void ForEachPartition(int n, int groups, const std::function<void(const Partition&)>& visit) {
  Partition partition(groups);
  const std::function<void(int)> place = [&](int member) {
    if (member == n) {
      if (std::all_of(partition.begin(), partition.end(),
                      [&](const Group& group) { return group.size() >= n / groups; }))
        visit(partition);
      return;
    }
    for (Group& group : partition) {
      if (group.size() == (n + groups - 1) / groups) continue;
      group.push_back(member);
      place(member + 1);
      group.pop_back();
      if (group.empty()) break;
    }
  };
  place(0);
}

std::vector<size_t> SizesOf(const Grouping& grouping) {
  std::vector<size_t> sizes;
  for (const Group& group : grouping.groups) sizes.push_back(group.size());
  return sizes;
}

int Repeats(const std::vector<Group>& met, const Partition& partition) {
  std::set<std::pair<int, int>> pairs;
  int repeats = 0;
  for (const Partition* groups : {&met, &partition}) {
    for (const Group& group : *groups) {
      for (const int a : group) {
        for (const int b : group)
          repeats += a < b && !pairs.emplace(a, b).second && groups == &partition ? 1 : 0;
      }
    }
  }
  return repeats;
}

Grouping SolveAtLeisure(const Problem& problem) {
  return solve::Solve(problem, {.stop = StopSignal().Within(60)}).value();
}

TEST(GroupCount, GivesEqualGroupsAndLeavesNobodyOut) {
  Random random(1);
  const auto sizes = [&](int n, const Rules& rules) {
    return SizesOf(
        SolveAtLeisure({RandomWeights(Kind::kScores, n, random), Objective::kAoA, rules}));
  };
  EXPECT_THAT(sizes(17, {.group_count = 5}), UnorderedElementsAre(4, 4, 3, 3, 3));
  EXPECT_THAT(sizes(7, {2, Remainder::kLargerGroups}), UnorderedElementsAre(2, 2, 3));
  EXPECT_THAT(sizes(3, {4, Remainder::kLargerGroups}), ElementsAre(3));
  EXPECT_THAT(sizes(9, {.constraints = {.keep_together = {{0, 1, 2, 3, 4}}}, .group_count = 3}),
              UnorderedElementsAre(5, 2, 2));
  const Problem crowded{RandomWeights(Kind::kScores, 6, random),
                        Objective::kAoA,
                        {.constraints = {.keep_apart = {{0, 1, 2}}}, .group_count = 2}};
  EXPECT_EQ(ReasonOf(solve::Solve(crowded, {.work = 1e6}).status()), "CONSTRAINTS_IMPOSSIBLE");
}

TEST(Repeats, ComeFirstAndTheObjectiveSecond) {
  int with_repeats = 0;
  for (int seed = 0; seed < 300; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const int n = 4 + random.Below(6);
    Problem problem{RandomWeights(kKinds[seed % 4], n, random),
                    kObjectives[seed % 5],
                    {.group_count = 2 + random.Below(n / 2 - 1)}};
    if (seed % 3 == 0) problem.rules.constraints.keep_apart = {{0, 1}};
    for (int round = random.Below(7); round > 0; --round) {
      std::vector<int> order = Range(n);
      random.Shuffle(order);
      for (const Group& group : problem.rules.ShapeFor(n).Cut(order))
        problem.rules.met.push_back(group);
    }
    std::pair<int, double> best = {-1000, 0};
    ForEachPartition(n, problem.rules.group_count, [&](const Partition& partition) {
      if (KeepsConstraints(problem.rules.constraints, partition))
        best = std::max(best, {-Repeats(problem.rules.met, partition),
                               ValueByDefinition(*problem.evaluator->pairwise(), problem.objective,
                                                 partition)});
    });
    const Grouping found = SolveAtLeisure(problem);
    EXPECT_TRUE(KeepsConstraints(problem.rules.constraints, found.groups));
    EXPECT_EQ(Repeats(problem.rules.met, found.groups), -best.first);
    EXPECT_NEAR(found.value, best.second, 1e-9);
    EXPECT_TRUE(found.optimal);
    EXPECT_EQ(
        Repeats(problem.rules.met, solve::GroupAtRandom(n, problem.rules, {}, random)->groups),
        -best.first);
    with_repeats += best.first < 0 ? 1 : 0;
  }
  EXPECT_GT(with_repeats, 100);
}

TEST(Repeats, SpareThoseWhomTheRulesHoldTogether) {
  Random random(1);
  const Problem problem{RandomWeights(Kind::kMatrix, 6, random),
                        Objective::kAoA,
                        {.group_size = 3,
                         .constraints = {.keep_together = {{0, 1}}},
                         .met = {{0, 1, 2}, {0, 3}, {1, 4}}}};
  EXPECT_THAT(SolveAtLeisure(problem).groups, ::testing::Contains(UnorderedElementsAre(0, 1, 5)));
}

TEST(Leximin, MatchesEnumeration) {
  for (int seed = 0; seed < 300; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const int n = 6 + random.Below(4);
    Problem problem{RandomWeights(kKinds[seed % 4], n, random),
                    seed % 3 == 0 ? Objective::kMoM : Objective::kMoA,
                    {.group_count = 3}};
    if (random.Chance(0.5)) problem.rules.constraints.keep_together = {{0, 1}};
    const auto sorted = [&](const Partition& partition) {
      std::vector<float> values;
      for (const Group& group : partition)
        values.push_back(
            ValueByDefinition(*problem.evaluator->pairwise(), problem.objective, {group}));
      std::sort(values.begin(), values.end());
      return values;
    };
    std::vector<float> best;
    ForEachPartition(n, 3, [&](const Partition& partition) {
      if (KeepsConstraints(problem.rules.constraints, partition))
        best = std::max(best, sorted(partition));
    });
    EXPECT_EQ(sorted(SolveAtLeisure(problem).groups), best);
    EXPECT_GE(solve::Solve(problem, {.stop = StopSignal().Within(0)})->upper_bound, best[0] - 1e-5);
  }
}

TEST(Leximin, AWeakPartyDoesNotLeaveTheOthersUnbalanced) {
  // The other 21 scores are 50 to 70, which split into threes of 180 each.
  std::vector<double> scores = {10, 10, 10};
  for (int score = 50; score <= 70; ++score) scores.push_back(score);
  const Grouping found =
      SolveAtLeisure({std::make_shared<Scores>(scores),
                      Objective::kMoA,
                      {.group_size = 3, .constraints = {.keep_together = {{0, 1, 2}}}}});
  EXPECT_TRUE(found.optimal);
  for (const Group& group : found.groups)
    EXPECT_THAT(scores[group[0]] + scores[group[1]] + scores[group[2]],
                ::testing::AnyOf(30, 179, 180, 181));
}

// Too many for the search over subsets, so it is the list of all groups that proves these.
TEST(AllGroups, AgreeWithDynamicProgramming) {
  constexpr int kMembers = 21;
  for (int seed = 0; seed < 6; ++seed) {
    Random random(seed);
    const Objective objective =
        std::array{Objective::kAoA, Objective::kAoM, Objective::kMoA}[seed % 3];
    const CompatibilityPtr weights = RandomWeights(Kind::kMatrix, kMembers, random);
    absl::flat_hash_map<unsigned, double> known = {
        {0, objective == Objective::kMoA ? kInfinity : 0}};
    const std::function<double(unsigned)> best = [&](unsigned left) {
      if (known.contains(left)) return known[left];
      const int a = std::countr_zero(left);
      double most = -kInfinity;
      for (int b = a + 1; b < kMembers; ++b) {
        for (int c = b + 1; c < kMembers && (left >> b & 1) != 0; ++c) {
          if ((left >> c & 1) == 0) continue;
          const int group[] = {a, b, c};
          const double own = GroupValue(*weights, objective, group);
          const double rest = best(left ^ (1 << a | 1 << b | 1 << c));
          most =
              std::max(most, objective == Objective::kMoA ? std::min(own, rest) : own / 7 + rest);
        }
      }
      return known[left] = most;
    };
    const Grouping found = SolveAtLeisure({weights, objective, {3}});
    EXPECT_NEAR(found.value, best((1 << kMembers) - 1), 1e-9);
    EXPECT_TRUE(found.optimal);
  }
}

}  // namespace

}  // namespace partita::testing
