// Set packing, and choosing among candidates, against enumeration.
#include <gmock/gmock.h>

#include <set>

#include "base/errors.h"
#include "core/problem/match.h"
#include "core/problem/scores.h"
#include "core/solve/set_packing/branch_and_cut.h"
#include "core/solve/set_packing/choose_candidates.h"
#include "core/solve/set_packing/solve_packing.h"
#include "tests/support/brute_force.h"

namespace partita::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

// With ties, duplicates, negative values and single elements.
PackingProblem RandomPacking(Random& random, int elements, int sets) {
  PackingProblem problem{.elements = elements};
  const bool whole = random.Chance(0.5);
  const double scale = whole ? 1 : std::pow(10, random.Below(13) - 6);
  Group set = {0};
  for (int i = 0; i < sets; ++i) {
    if (random.Chance(0.9)) {
      set = Range(elements);
      random.Shuffle(set);
      set.resize(std::min(elements, 1 + random.Below(4)));
    }
    problem.sets.Add(set);
    const double value = random.Uniform(-2, 3.0 * set.size());
    problem.values.push_back(whole ? std::round(value) : scale * value);
  }
  const double share = random.Chance(0.5) ? 0 : random.Uniform();
  for (int element = 0; element < elements; ++element) {
    if (random.Chance(share)) problem.required.push_back(element);
  }
  return problem;
}

// By dynamic programming over the sets of elements that are covered.
double Optimum(const PackingProblem& problem) {
  std::vector<double> best(1 << problem.elements, -kInfinity);
  best[0] = 0;
  for (int set = 0; set < problem.sets.size(); ++set) {
    unsigned bits = 0;
    for (const int element : problem.sets[set]) bits |= 1 << element;
    for (unsigned covered = 0; covered < best.size(); ++covered) {
      if ((covered & bits) == 0)
        best[covered | bits] = std::max(best[covered | bits], best[covered] + problem.values[set]);
    }
  }
  unsigned required = 0;
  for (const int element : problem.required) required |= 1 << element;
  double optimum = -kInfinity;
  for (unsigned covered = 0; covered < best.size(); ++covered) {
    if ((covered & required) == required) optimum = std::max(optimum, best[covered]);
  }
  return optimum;
}

double CheckedValue(const PackingProblem& problem, const std::vector<int>& chosen) {
  std::set<int> covered;
  double value = 0;
  for (const int set : chosen) {
    value += problem.values[set];
    for (const int element : problem.sets[set]) EXPECT_TRUE(covered.insert(element).second);
  }
  for (const int element : problem.required) EXPECT_TRUE(covered.contains(element));
  return value;
}

TEST(Packing, MatchesEnumeration) {
  int impossible = 0;
  for (int seed = 0; seed < 600; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const PackingProblem problem =
        RandomPacking(random, 1 + random.Below(11), random.Below(seed % 10 == 0 ? 200 : 25));
    const double optimum = Optimum(problem);
    const auto found = solve::SolvePacking(problem, {.stop = StopSignal().Within(60)});
    if (optimum == -kInfinity) {
      EXPECT_EQ(ReasonOf(found.status()), "REQUIRED_IMPOSSIBLE");
      EXPECT_THAT(found.status().message(), HasSubstr("member "));
      ++impossible;
      continue;
    }
    ASSERT_TRUE(found.ok()) << found.status();
    const double rounding = 1e-9 * std::abs(optimum);
    EXPECT_NEAR(CheckedValue(problem, found->chosen), optimum, rounding);
    EXPECT_NEAR(found->value, optimum, rounding);
    EXPECT_TRUE(found->optimal);

    // With next to no work it may find nothing, but must claim nothing false.
    const auto hurried = solve::SolvePacking(problem, {.work = 1});
    if (!hurried.ok()) {
      EXPECT_EQ(ReasonOf(hurried.status()), "NONE_FOUND_IN_TIME");
      continue;
    }
    EXPECT_NEAR(CheckedValue(problem, hurried->chosen), hurried->value, rounding);
    EXPECT_GE(hurried->upper_bound, optimum - rounding);
  }
  EXPECT_GT(impossible, 30);
}

TEST(Packing, BranchAndCutIsRightWhereverItIsStopped) {
  int proved[2] = {};
  for (int seed = 0; seed < 120; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    solve::Component part{.problem = RandomPacking(random, 13, 90), .bound = 1e9};
    part.problem.required.clear();
    const double optimum = Optimum(part.problem);
    part.bound = 3 * optimum;
    solve::BranchAndCut(part, solve::WorkBudget::ForWork(3e5 * std::pow(30, random.Uniform()), {}));
    EXPECT_NEAR(CheckedValue(part.problem, part.best), part.best_value, 1e-9 * optimum);
    EXPECT_GE(part.bound, optimum * (1 - 1e-9));
    ++proved[part.bound == part.best_value ? 1 : 0];
  }
  EXPECT_GT(proved[0], 10);
  EXPECT_GT(proved[1], 10);
}

TEST(Packing, FindsAPlantedCoverOfRequiredElements) {
  Random random(1);
  PackingProblem problem = RandomPacking(random, 300, 900);
  problem.required = Range(300);
  for (int first = 0; first < 300; first += 3) {
    problem.sets.Add(Group{first, first + 1, first + 2});
    problem.values.push_back(0);
  }
  const auto found = solve::SolvePacking(problem, {.work = 3e8});
  ASSERT_TRUE(found.ok()) << found.status();
  EXPECT_NEAR(CheckedValue(problem, found->chosen), found->value, 1e-9 * std::abs(found->value));
}

TEST(Packing, StopsWhenCancelled) {
  Random random(1);
  PackingProblem problem = RandomPacking(random, 500, 20'000);
  problem.required.clear();
  int looks = 0;
  const auto found = solve::SolvePacking(
      problem,
      {.stop = StopSignal([&] { return ++looks > 200; }).Within(1000), .stop_when_settled = false});
  EXPECT_FALSE(found->optimal);
  EXPECT_GT(CheckedValue(problem, found->chosen), 0.8 * found->upper_bound);
}

Candidates ListOf(int members, const std::vector<std::tuple<Group, double, Group>>& rows) {
  Candidates candidates{.members = members, .resources = 2};
  for (const auto& [group, gain, resources] : rows) {
    candidates.groups.Add(group);
    candidates.gains.push_back(gain);
    candidates.resources_of.Add(resources);
  }
  return candidates;
}

TEST(Candidates, KeepResourcesAndConstraints) {
  const Candidates list = ListOf(
      5,
      {{{0, 1}, 9, {0}}, {{2, 3}, 8, {0}}, {{2, 3}, 2, {1}}, {{0, 4}, 3, {}}, {{1, 2, 3}, 4, {}}});
  const auto chosen = [&](const Constraints& constraints) {
    return solve::ChooseCandidates(list, {.constraints = constraints}, nullptr, {.work = 1e7})
        ->sources;
  };
  EXPECT_THAT(chosen({.keep_apart = {{0, 4}}}), ElementsAre(0, 2));
  EXPECT_THAT(chosen({.keep_apart = {{0, 1}}}), ElementsAre(1, 3));
  EXPECT_THAT(chosen({.keep_together = {{1, 2}}}), ElementsAre(3, 4));
  EXPECT_THAT(chosen({.never_alone = {{1, 2}}}), ElementsAre(3, 4));
}

// Happiness that only adds up over members says nothing of who suits whom.
class Additive final : public GroupEvaluator {
  int size() const override { return 40; }
  double Ceiling() const override { return 40; }
  double Cost(int /*group_size*/) const override { return 10; }
  double Happiness(Members group) const override {
    return std::accumulate(group.begin(), group.end(), 0.0) / group.size() - 0.3 * group.size();
  }
};

TEST(Candidates, OnlyTheMatchCounts) {
  const Additive additive;
  MatchScorer scorer(additive);
  for (const Group& group : {Group{0, 1}, {38, 39}, {0, 1, 2}, {5, 20, 39, 38}, {7}})
    EXPECT_NEAR(scorer.Of(group), 0, 0.1);

  // The two lowest scorers suit each other as well as the two highest do.
  const Scores scores({1, 1, 3, 3});
  Candidates list = ListOf(4, {{{0, 1}, 0, {}}, {{2, 3}, 0, {}}, {{0, 2}, 1, {}}, {{1, 3}, 1, {}}});
  EXPECT_THAT(solve::ChooseCandidates(list, {}, &scores, {.work = 1e7})->sources,
              ElementsAre(2, 3));
  list.happiness_weight = 5;
  EXPECT_THAT(solve::ChooseCandidates(list, {}, &scores, {.work = 1e7})->sources,
              ElementsAre(0, 1));
}

}  // namespace

}  // namespace partita::testing
