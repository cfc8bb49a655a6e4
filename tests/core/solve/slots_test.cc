// Groups that differ, rules on counts, and values that are no sum over pairs, against enumeration.
#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <set>

#include "base/errors.h"
#include "core/solve/solve.h"
#include "tests/support/brute_force.h"

namespace partita::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

// Every set of members has a happiness of its own.
class Arbitrary final : public GroupEvaluator {
 public:
  Arbitrary(int size, uint64_t seed) : size_(size), seed_(seed) {}
  int size() const override { return size_; }
  double Ceiling() const override { return 1; }
  double Cost(int /*group_size*/) const override { return 20; }
  double Happiness(Members group) const override {
    uint64_t key = seed_;
    for (const int member : group) key += Mix(member, 1);
    return Random(key).Uniform();
  }

 private:
  int size_;
  uint64_t seed_;
};

int Held(const Group& list, const Group& group) {
  return std::count_if(list.begin(), list.end(), [&](int member) {
    return std::count(group.begin(), group.end(), member) > 0;
  });
}

// Group g is in slot g.
bool KeepsRules(const std::vector<Slot>& slots, const Constraints& constraints, Partition groups) {
  for (size_t g = 0; g < slots.size(); ++g) {
    const int size = groups[g].size();
    const bool alone = size == 1 && slots[g].min_size == 0 && slots[g].members.empty();
    if (size < slots[g].min_size || size > slots[g].max_size || alone ||
        Held(slots[g].members, groups[g]) != slots[g].members.size())
      return false;
  }
  std::erase_if(groups, [](const Group& group) { return group.empty(); });
  for (const Group& list : constraints.spread) {
    std::set<int> counts;
    for (const Group& group : groups) counts.insert(Held(list, group));
    if (!counts.empty() && *counts.rbegin() > *counts.begin() + 1) return false;
  }
  for (const Group& group : groups) {
    for (const Group& list : constraints.never_alone) {
      if (Held(list, group) == 1) return false;
    }
    for (const Group& list : constraints.keep_apart) {
      if (Held(list, group) > 1) return false;
    }
    for (const Group& list : constraints.keep_together) {
      if (Held(list, group) % list.size() != 0) return false;
    }
  }
  return true;
}

double ValueOf(const Problem& problem, const Partition& groups) {
  std::vector<double> values;
  double weight = 0;
  double sum = 0;
  for (const Group& group : groups) {
    const bool by_pair =
        problem.objective == Objective::kMoM || problem.objective == Objective::kAoM;
    if (group.size() < (by_pair ? 2 : 1)) continue;
    values.push_back(by_pair ? problem.evaluator->WorstPair(group)
                             : problem.evaluator->Happiness(group));
    const double counts = problem.objective == Objective::kPerMember ? group.size() : 1;
    sum += counts * values.back();
    weight += counts;
  }
  if (values.empty()) return 0;
  if (problem.objective == Objective::kMoM || problem.objective == Objective::kMoA)
    return *std::min_element(values.begin(), values.end());
  return sum / weight;
}

// The best value over every way to put `members` in the slots; nothing if none keeps the rules.
std::optional<double> Enumerate(const Problem& problem, const std::vector<Slot>& slots,
                                const std::vector<int>& members) {
  std::optional<double> best;
  Partition groups(slots.size());
  const std::function<void(size_t)> place = [&](size_t i) {
    if (i == members.size()) {
      if (KeepsRules(slots, problem.rules.constraints, groups))
        best = std::max(best.value_or(-kInfinity), ValueOf(problem, groups));
      return;
    }
    for (size_t g = 0; g < slots.size(); ++g) {
      if (groups[g].size() == slots[g].max_size) continue;
      groups[g].push_back(members[i]);
      place(i + 1);
      groups[g].pop_back();
    }
  };
  place(0);
  return best;
}

Problem RandomProblem(int seed, bool with_slots) {
  Random random(seed);
  const int n = 4 + random.Below(5);
  Problem problem{seed % 5 == 4 ? EvaluatorPtr(std::make_shared<Arbitrary>(n, seed))
                                : RandomWeights(kKinds[seed % 5], n, random),
                  kObjectives[random.Below(std::size(kObjectives))],
                  {.group_size = with_slots ? 0 : 3 + random.Below(2)}};
  std::vector<int> order = Range(n);
  random.Shuffle(order);
  for (int g = with_slots ? 2 + random.Below(2) : 0; g > 0; --g) {
    const int most = 2 + random.Below(4);
    Slot& slot = problem.rules.slots.emplace_back(Slot{random.Below(most + 1), most});
    if (random.Chance(0.3)) slot.members = {order[g]};
  }
  Constraints& constraints = problem.rules.constraints;
  for (std::vector<Group>* lists : {&constraints.spread, &constraints.never_alone,
                                    &constraints.keep_apart, &constraints.keep_together}) {
    const bool counts = lists == &constraints.spread || lists == &constraints.never_alone;
    if (!counts && !with_slots) continue;
    for (; random.Chance(0.3) && lists->size() < 2; random.Shuffle(order))
      lists->emplace_back(order.begin(), order.begin() + 2 + (counts ? random.Below(3) : 0));
  }
  return problem;
}

TEST(Slots, MatchEnumeration) {
  int outcomes[3] = {};
  for (int seed = 0; seed < 900; ++seed) {
    SCOPED_TRACE(seed);
    const Problem problem = RandomProblem(seed, /*with_slots=*/seed % 3 != 0);
    const int n = problem.evaluator->size();
    std::vector<Slot> slots = problem.rules.slots;
    if (slots.empty()) {
      const int groups = (n + problem.rules.group_size - 1) / problem.rules.group_size;
      slots.assign(groups, {n / groups, (n + groups - 1) / groups});
    }
    const auto found = solve::Solve(problem, {.stop = StopSignal().Within(60)});
    const std::optional<double> with_everyone = Enumerate(problem, slots, Range(n));
    ++outcomes[!found.ok() ? 0 : found->unplaced.empty() ? 1 : 2];
    if (!found.ok()) {
      EXPECT_THAT(ReasonOf(found.status()), ::testing::StartsWith("CONSTRAINTS_"));
      EXPECT_FALSE(with_everyone) << found.status();
      continue;
    }
    EXPECT_EQ(found->unplaced.empty(), with_everyone.has_value());
    Partition groups(slots.size());
    std::vector<int> placed;
    for (size_t g = 0; g < found->groups.size(); ++g) {
      groups[found->sources.empty() ? g : found->sources[g]] = found->groups[g];
      placed.insert(placed.end(), found->groups[g].begin(), found->groups[g].end());
    }
    ASSERT_EQ(placed.size() + found->unplaced.size(), n);
    ASSERT_TRUE(KeepsRules(slots, problem.rules.constraints, groups));
    const double optimum = *Enumerate(problem, slots, placed);
    EXPECT_NEAR(ValueOf(problem, groups), optimum, 1e-9);
    EXPECT_NEAR(found->value, optimum, 1e-9);
    EXPECT_TRUE(found->optimal);

    // With next to no work it is the bound alone that must hold.
    const auto hurried = solve::Solve(problem, {.work = 1});
    EXPECT_GE(hurried->upper_bound, optimum - 1e-9);
  }
  for (const int count : outcomes) EXPECT_GT(count, 50);
}

TEST(Slots, TheLastWaitWhenSeatsRunOut) {
  Random random(1);
  const Problem problem{
      RandomWeights(Kind::kScores, 9, random),
      Objective::kAoA,
      {.constraints = {.keep_together = {{3, 4}}}, .slots = {{0, 4, {8}}, {0, 2, {7}}}}};
  const Grouping found = *solve::Solve(problem, {.work = 1e6});
  EXPECT_THAT(found.unplaced,
              ElementsAre(Unplaced{3, WaitReason::kNoSeat}, Unplaced{4, WaitReason::kNoSeat},
                          Unplaced{6, WaitReason::kNoSeat}));
}

TEST(Slots, AnImpossibleRuleIsNamedHoweverManyOthersThereAre) {
  Random random(1);
  Problem problem{RandomWeights(Kind::kScores, 3000, random), Objective::kAoA, {.group_size = 4}};
  problem.rules.constraints = {
      .keep_apart = {{5, 6}}, .spread = {{1, 2, 3}}, .never_alone = {{5, 6}}};
  EXPECT_THAT(solve::Solve(problem, {.work = 1e6}).status().message(),
              HasSubstr("never_alone for member 5, member 6 and constraints.keep_apart is proved"));
  problem.rules.constraints.never_alone = {{7, 8}, {9}};
  EXPECT_THAT(solve::Solve(problem, {.work = 1e6}).status().message(),
              HasSubstr("never_alone for member 9 is proved"));
}

TEST(Slots, ALargeProblemKeepsEveryRuleAndImproves) {
  for (const Objective objective : kObjectives) {
    Random random(2);
    Problem problem{RandomWeights(Kind::kMatrix, 90, random), objective};
    Rules& rules = problem.rules;
    for (int g = 0; g < 20; ++g)
      rules.slots.push_back({g < 17 ? 3 : 0, 4 + g % 4, g < 5 ? Group{g} : Group{}});
    rules.constraints = {.spread = {{}, {}}, .never_alone = {{}}};
    for (int i = 0; i < 90; ++i) {
      if (i % 3 == 0) rules.constraints.spread[0].push_back(i);
      if (i % 7 == 0) rules.constraints.spread[1].push_back(i);
      if (i % 5 == 1) rules.constraints.never_alone[0].push_back(i);
      if (i % 10 == 9) rules.constraints.keep_apart.push_back({i, i - 2});
    }
    const Grouping found = *solve::Solve(problem, {.work = 3e7});
    Partition groups(rules.slots.size());
    for (size_t g = 0; g < found.groups.size(); ++g) groups[found.sources[g]] = found.groups[g];
    EXPECT_TRUE(KeepsRules(rules.slots, rules.constraints, groups));
    EXPECT_TRUE(found.unplaced.empty());
    EXPECT_NEAR(found.value, ValueOf(problem, groups), 1e-9);
    EXPECT_GT(found.value, found.random_value);
    EXPECT_GE(found.upper_bound, found.value);
  }
}

TEST(GroupEvaluator, ASearchFindsGroupsThatNoPairGivesAway) {
  // Only the sum of a group's numbers matters, and it must be a multiple of 7.
  class Sevens final : public GroupEvaluator {
    int size() const override { return 63; }
    double Ceiling() const override { return 1; }
    double Cost(int /*group_size*/) const override { return 10; }
    double Happiness(Members group) const override {
      return std::accumulate(group.begin(), group.end(), 0) % 7 == 0 ? 1 : 0;
    }
  };
  const Grouping found =
      *solve::Solve({std::make_shared<Sevens>(), Objective::kAoA, {3}}, {.work = 1e8});
  EXPECT_EQ(found.value, 1);
  EXPECT_TRUE(found.optimal);
}

}  // namespace
}  // namespace partita::testing
