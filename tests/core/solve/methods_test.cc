// Each method on its own, against brute force. Solve would send cases this small to one method.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "core/problem/matrix.h"
#include "core/problem/scores.h"
#include "core/solve/bounds/upper_bound.h"
#include "core/solve/construct/sorted.h"
#include "core/solve/construct/transitive.h"
#include "core/solve/exact/edmonds.h"
#include "core/solve/exact/pairs.h"
#include "core/solve/exact/subsets.h"
#include "core/solve/exact/threshold.h"
#include "core/solve/feasibility/feasible_start.h"
#include "core/solve/local_search/exchange_annealing.h"
#include "core/solve/local_search/swap_annealing.h"
#include "core/solve/local_search/swap_table.h"
#include "core/solve/task/incumbent.h"
#include "core/solve/task/work_budget.h"
#include "tests/support/brute_force.h"

namespace partita::testing {
namespace {

struct Case {
  const solve::Task& task;
  const Matrix& matrix;
  solve::Incumbent& best;  // Starts at some feasible partition, with a true bound.
  double optimum;
  Random& random;
};

struct Family {
  Kind kind;
  Objective objective;
  bool constrained = false;
  int group_size = 0;  // 0 for any.
  int cases = 150;
};

// Calls `check` on seeded problems in which everyone is placed, in two groups or more.
void ForEachCase(const Family& family, const std::function<void(const Case&)>& check) {
  int checked = 0;
  for (int seed = 0; checked < family.cases; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const int n = 4 + random.Below(6);
    Problem problem{
        RandomWeights(family.kind, n, random),
        family.objective,
        {.group_size = family.group_size > 0 ? family.group_size : 2 + random.Below(3)}};
    if (family.constrained) problem.rules.constraints = RandomConstraints(n, random);
    const absl::StatusOr<solve::FeasibleStart> start =
        solve::ChooseFeasibleStart(n, problem.rules, StopSignal(), random);
    if (!start.ok() || !start->unplaced.empty() || start->shape.groups < 2) continue;
    const Shape& shape = start->shape;
    const solve::Task task{*problem.evaluator->pairwise(), family.objective, shape, start->parties};
    solve::Incumbent best(task, start->feasible.empty() ? shape.Cut(Range(n)) : start->feasible, "",
                          solve::UpperBound(task));
    check({task, *Matrix::From(problem.evaluator), best,
           *BruteForce(problem, Range(n), shape.groups, shape.smallest, shape.largest), random});
    ++checked;
  }
}

double ValueOf(const Case& c, const Partition& partition) {
  return ValueByDefinition(c.task.weights(), c.task.objective, partition);
}

void ExpectProved(const Case& c) {
  EXPECT_NEAR(ValueOf(c, c.best.partition()), c.optimum, 1e-9);
  EXPECT_TRUE(c.best.solved());
}

solve::WorkBudget Work(double work) { return solve::WorkBudget::ForWork(work, StopSignal()); }

TEST(Homophilous, IsOptimalForBothAverages) {
  for (const Objective objective : {Objective::kAoA, Objective::kAoM}) {
    ForEachCase({Kind::kScores, objective}, [](const Case& c) {
      EXPECT_NEAR(ValueOf(c, solve::Homophilous(*c.task.evaluator.scores(), c.task.shape)),
                  c.optimum, 1e-9);
    });
  }
}

TEST(Heterophilous, IsOptimalForTheWorstPairAndForPairs) {
  for (const Family& family :
       {Family{Kind::kScores, Objective::kMoM}, Family{Kind::kScores, Objective::kMoA, false, 2}}) {
    ForEachCase(family, [](const Case& c) {
      EXPECT_NEAR(ValueOf(c, solve::Heterophilous(*c.task.evaluator.scores(), c.task.shape)),
                  c.optimum, 1e-9);
    });
  }
}

TEST(Greedy, ReachesHalfTheBestSumAndSoAQuarterOfTheHappiness) {
  ForEachCase({Kind::kScores, Objective::kMoA}, [](const Case& c) {
    EXPECT_GE(ValueOf(c, solve::Greedy(*c.task.evaluator.scores(), c.task.shape)), c.optimum / 4);
  });
  EXPECT_EQ(solve::Greedy({9, 7, 6, 5, 2, 1}, {6, 2, 3, 3}), (Partition{{0, 3, 5}, {1, 2, 4}}));
}

TEST(UpperBound, IsNeverBelowTheOptimum) {
  for (const Kind kind : kKinds) {
    for (const Objective objective : kObjectives) {
      for (const bool constrained : {false, true}) {
        ForEachCase({kind, objective, constrained, 0, 60},
                    [](const Case& c) { EXPECT_GE(solve::UpperBound(c.task), c.optimum - 1e-9); });
      }
    }
  }
}

// Bounds are tightest, and so likeliest to be wrong, where people fall into cliques.
TEST(UpperBound, HoldsForCliquesOfUnevenSizes) {
  for (int seed = 0; seed < 400; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const int n = 5 + random.Below(4);
    const Shape shape = Shape::Usual(n, 3 + random.Below(2), Remainder::kUneven);
    std::vector<double> values(static_cast<size_t>(n) * n);
    for (const Group& clique : shape.Cut(Range(n))) {
      const double weight = random.Uniform(1, 2);
      for (const int i : clique) {
        for (const int j : clique) values[i * n + j] = i == j ? 0 : weight;
      }
    }
    const Problem problem{std::make_shared<Matrix>(n, values), kObjectives[seed % 4]};
    EXPECT_GE(
        solve::UpperBound({*problem.evaluator->pairwise(), problem.objective, shape, Parties(n)}),
        *BruteForce(problem, Range(n), shape.groups, shape.smallest, shape.largest) - 1e-9);
  }
}

TEST(Subsets, IsExact) {
  for (const Objective objective : kObjectives) {
    for (const Kind kind : {Kind::kScores, Kind::kMatrix}) {
      ForEachCase({kind, objective, true, 0, 80}, [](const Case& c) {
        solve::SolveBySubsets(c.task, StopSignal(), c.best);
        ExpectProved(c);
      });
    }
  }
}

TEST(Pairs, IsExactWithADiagonalNegativeWeightsAndConstraints) {
  for (const Objective objective : kObjectives) {
    ForEachCase({Kind::kMatrix, objective, true, 2}, [](const Case& c) {
      solve::SolvePairs(c.task, StopSignal(), c.best);
      ExpectProved(c);
    });
  }
}

TEST(Pairs, PricingAgreesWithMatchingTheWholeGraph) {
  constexpr int kMembers = 90;
  for (int seed = 0; seed < 12; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const auto matrix = Matrix::From(RandomWeights(kKinds[seed % 4], kMembers, random));
    std::vector<solve::Edge> edges;
    for (int i = 0; i < kMembers; ++i) {
      for (int j = 0; j < i; ++j) edges.push_back({i, j, std::llround(matrix->At(i, j) * 1e10)});
    }
    const auto whole = solve::HeaviestMatching::Find(kMembers, edges, [] { return false; });
    double optimum = 0;
    for (int i = 0; i < kMembers; ++i) optimum += matrix->At(i, whole->mates()[i]) / kMembers;

    const Parties parties(kMembers);
    const solve::Task task{*matrix, Objective::kAoM, {kMembers, kMembers / 2, 2, 2}, parties};
    solve::Incumbent best(task, task.shape.Cut(Range(kMembers)), "", kInfinity);
    solve::SolvePairs(task, StopSignal(), best);
    EXPECT_TRUE(best.solved());
    EXPECT_NEAR(best.value(), optimum, 1e-8);
    EXPECT_FALSE(solve::HeaviestMatching::Find(kMembers, edges, [] { return true; }));
  }
}

TEST(Thresholds, ProveTheWorstPair) {
  for (const bool constrained : {false, true}) {
    ForEachCase({Kind::kMatrix, Objective::kMoM, constrained}, [](const Case& c) {
      solve::SearchPairThresholds(c.task, c.matrix, Work(1e9), c.random, c.best);
      ExpectProved(c);
    });
  }
}

TEST(Thresholds, NeverClaimTooMuchWhenStarvedOfWork) {
  ForEachCase({Kind::kMatrix, Objective::kMoM, true, 0, 400}, [](const Case& c) {
    solve::SearchPairThresholds(c.task, c.matrix, Work(c.random.Uniform(500, 8000)), c.random,
                                c.best);
    EXPECT_GE(c.best.bound(), c.optimum - 1e-9);
  });
}

TEST(Thresholds, ProveTheLeastSum) {
  for (const bool constrained : {false, true}) {
    ForEachCase({Kind::kScores, Objective::kMoA, constrained, 0, 300}, [](const Case& c) {
      if (!c.task.shape.even()) return;
      solve::SearchSumThresholds(c.task, Work(1e9), c.random, c.best);
      ExpectProved(c);
    });
  }
}

TEST(Annealing, SwapsFindTheOptimum) {
  ForEachCase({Kind::kMatrix, Objective::kAoA}, [](const Case& c) {
    EXPECT_NEAR(
        ValueOf(c, solve::AnnealSwaps(c.task, c.matrix, c.best.partition(), Work(4e5), c.random)),
        c.optimum, 1e-5);
  });
  ForEachCase({Kind::kMatrix, Objective::kMoM}, [](const Case& c) {
    EXPECT_EQ(ValueOf(c, solve::RaiseWorstPair(c.task, c.matrix, c.best.partition(), Work(1e6),
                                               c.random)),
              c.optimum);
  });
}

TEST(Annealing, ExchangesNearlyAlwaysFindTheOptimumWithinTheConstraints) {
  for (const Objective objective : kObjectives) {
    int misses = 0;
    ForEachCase({Kind::kPairs, objective, true, 0, 100}, [&](const Case& c) {
      const Partition found =
          solve::AnnealExchanges(c.task, c.best.partition(), c.best.bound(),
                                 solve::StartTemperature::kHot, Work(3e5), c.random);
      EXPECT_TRUE(c.task.parties.Allows(found));
      misses += ValueOf(c, found) < c.optimum - 1e-9 ? 1 : 0;
    });
    EXPECT_LE(misses, 2);
  }
}

// Weights from a random hierarchy: the closer two members' branches, the higher.
std::shared_ptr<Matrix> TransitiveMatrix(int n, Random& random) {
  std::vector<double> links(n);
  for (double& link : links) link = random.Below(4);
  std::vector<int> place = Range(n);
  random.Shuffle(place);
  std::vector<double> values(static_cast<size_t>(n) * n);
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < n; ++j) {
      const auto [low, high] = std::minmax(place[i], place[j]);
      if (i != j) values[i * n + j] = *std::min_element(&links[low], &links[high]);
    }
  }
  return std::make_shared<Matrix>(n, values);
}

TEST(Transitive, IsExactWithEvenAndUnevenSizes) {
  for (int seed = 0; seed < 400; ++seed) {
    SCOPED_TRACE(seed);
    Random random(seed);
    const int n = 4 + random.Below(6);
    const int k = (n % 2 == 0 ? 2 : 3) + random.Below(3);
    const auto matrix = TransitiveMatrix(n, random);
    const auto partition = solve::SolveTransitive(*matrix, Shape::Usual(n, k, Remainder::kUneven));
    ASSERT_TRUE(partition);
    EXPECT_EQ(ValueByDefinition(*matrix, Objective::kMoM, *partition),
              *BruteForce({matrix, Objective::kMoM, {.group_size = k}}));
  }
}

TEST(Transitive, SolvesThePapersCounterexampleAndDeclinesOtherMatrices) {
  const Shape pairs{4, 2, 2, 2};
  const Matrix transitive(4, {0, 1, 10, 1, 1, 0, 1, 10, 10, 1, 0, 1, 1, 10, 1, 0});
  EXPECT_EQ(Value(transitive, Objective::kMoM, *solve::SolveTransitive(transitive, pairs)), 10);
  EXPECT_FALSE(
      solve::SolveTransitive(Matrix(4, {0, 5, 1, 1, 5, 0, 5, 1, 1, 5, 0, 1, 1, 1, 1, 0}), pairs));
}

TEST(SwapKernels, AllInstructionSetsTakeTheSamePath) {
  for (const int groups : {5, 32, 50}) {
    std::vector<solve::SwapTable::Assignment> ends;
    for (const solve::SwapKernels& kernels : solve::SupportedSwapKernels()) {
      Random random(groups);
      const int n = 3 * groups + 2;
      const CompatibilityPtr weights = RandomWeights(Kind::kMatrix, n, random);
      const Partition start = Shape{n, groups, 3, 4}.Cut(Range(n));
      solve::SwapTable table(start, n, solve::SwapTable::Scale::kHappiness, random, kernels);
      for (int i = 0; i < n; ++i) {
        for (int j = 0; j < n; ++j)
          table.weights(i)[j] = i == j ? 0 : static_cast<float>(weights->At(i, j));
        table.bonus(i) = static_cast<float>(weights->At(i, i) / 2);
      }
      table.Recount();
      table.SetTemperature(0.5);
      double gained = 0;
      for (int step = 0; step < 2000; ++step) {
        const int j = table.Choose(step % n);
        if (j < 0) continue;
        gained += table.Gain(step % n, j) * 2 / 9 / groups;
        table.Swap(step % n, j);
      }
      const auto value = [&](const Partition& p) {
        return ValueByDefinition(*weights, Objective::kAoA, p);
      };
      EXPECT_GT(gained, 0);
      EXPECT_NEAR(gained, value(table.ToPartition(table.assignment())) - value(start), 1e-3);
      ends.push_back(table.assignment());
      EXPECT_EQ(ends.back(), ends.front()) << kernels.name;
    }
  }
}

}  // namespace
}  // namespace partita::testing
