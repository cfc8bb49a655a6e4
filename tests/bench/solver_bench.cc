// How good the solver's answers are in a given time: one thread, the median of five seeds.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <set>

#include "base/random.h"
#include "core/problem/matrix.h"
#include "core/problem/scores.h"
#include "core/solve/solve.h"
#include "tests/bench/harness.h"
#include "tests/support/brute_force.h"

namespace partita::bench {
namespace {

constexpr int kSeeds = 5;
constexpr const char* kNames[] = {"AoA", "MoM", "AoM", "MoA", "PerMember"};

Grouping SolveWithin(const Problem& problem, double seconds, int seed) {
  return *solve::Solve(problem, {.seed = static_cast<uint64_t>(seed),
                                 .stop = StopSignal().Within(seconds),
                                 .stop_when_settled = false});
}

double MedianValue(const Problem& problem, double seconds) {
  return Median(
      OverSeeds(kSeeds, [&](int seed) { return SolveWithin(problem, seconds, seed).value; }));
}

template <typename Weight>
CompatibilityPtr MatrixOf(int n, Weight weight) {
  std::vector<double> values(static_cast<size_t>(n) * n);
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < i; ++j) values[i * n + j] = values[j * n + i] = weight(i, j);
  }
  return std::make_shared<Matrix>(n, std::move(values));
}

CompatibilityPtr RandomMatrix(int n, Random& random) {
  return MatrixOf(n, [&](int, int) { return random.Uniform(); });
}

CompatibilityPtr RandomScores(int n, Random& random) {
  std::vector<double> values(n);
  for (double& value : values) value = random.Uniform(1, 10);
  return std::make_shared<Scores>(std::move(values));
}

CompatibilityPtr ReadInstance(const std::string& path) {
  std::ifstream file(path);
  int n = 0;
  std::string rest_of_line;
  std::getline(file >> n, rest_of_line);
  std::vector<double> values(static_cast<size_t>(n) * n);
  double weight = 0;
  for (int i = 0, j = 0; file >> i >> j >> weight;) values[i * n + j] = values[j * n + i] = weight;
  return std::make_shared<Matrix>(n, std::move(values));
}

void Peers(const Context& context, const std::string& objective, double seconds) {
  for (const auto& row : ReadRows(context.data + "/mdgp/peers.csv")) {
    const std::string& reference = seconds > 1 ? row[5] : row[3];
    if (row[1] != objective || reference.empty()) continue;
    const int k = std::stoi(row[2]);
    const Problem problem{ReadInstance(context.data + "/mdgp/" + row[0] + ".txt"),
                          objective == "aoa" ? Objective::kAoA : Objective::kMoM,
                          {.group_size = k}};
    int proved = 0;
    const double value = Median(OverSeeds(kSeeds, [&](int seed) {
      const Grouping grouping = SolveWithin(problem, seconds, seed);
      proved += grouping.optimal ? 1 : 0;
      return grouping.value * (objective == "aoa" ? problem.evaluator->size() * k / 2.0 : 1);
    }));
    std::printf("%-20s k=%-3d %12.3f against %12s  %+.3f%%  proved %d/%d\n", row[0].c_str(), k,
                value, reference.c_str(), 100 * (value / std::stod(reference) - 1), proved, kSeeds);
  }
}

void Triplets(const Context& context) {
  for (const char* name :
       {"t60_00", "t60_01", "t120_00", "t120_01", "t249_00", "t249_01", "t501_00", "t501_01"}) {
    std::ifstream file(context.data + "/triplets/" + name + ".txt");
    int n = 0;
    int capacity = 0;
    file >> n >> capacity;
    std::vector<double> scores(n);
    for (double& score : scores) file >> score;
    const Problem problem{std::make_shared<Scores>(scores), Objective::kMoA, {.group_size = 3}};
    std::printf("%-8s smallest sum %.0f in 1 s, %.0f in 10 s\n", name,
                3 * std::sqrt(MedianValue(problem, 1)), 3 * std::sqrt(MedianValue(problem, 10)));
  }
}

// Planted pairs weigh 0.9 to 1 and the rest 0 to 1, so the planted groups have many decoys.
void Planted(const Context& /*context*/) {
  for (const int k : {3, 4}) {
    for (const Objective objective : {Objective::kMoM, Objective::kAoM}) {
      const std::vector<double> found = OverSeeds(kSeeds, [&](int seed) {
        Random random(seed);
        const Problem problem{
            MatrixOf(120,
                     [&](int i, int j) { return random.Uniform(i / k == j / k ? 0.9 : 0, 1); }),
            objective,
            {.group_size = k}};
        const double planted =
            Value(*problem.evaluator, objective, Shape{120, 120 / k, k, k}.Cut(Range(120)));
        return SolveWithin(problem, 1, seed).value >= planted - 1e-12 ? 1.0 : 0.0;
      });
      std::printf("120 in groups of %d, %s: planted value reached in %.0f%% of runs\n", k,
                  kNames[static_cast<int>(objective)], 100 * Mean(found));
    }
  }
}

// The slowest median over group sizes and the paper's objectives.
void Slowest(const char* what, int n, bool scores, const Constraints& constraints, int seeds) {
  double slowest = 0;
  bool proved = true;
  for (int k = 2; k <= n / 2; ++k) {
    for (const Objective objective : std::span(testing::kObjectives).first(4)) {
      const double seconds = Median(OverSeeds(seeds, [&](int seed) {
        Random random(seed);
        const Problem problem{scores ? RandomScores(n, random) : RandomMatrix(n, random),
                              objective,
                              {.group_size = k, .constraints = constraints}};
        return Seconds(
            [&] { proved &= solve::Solve(problem, {.stop = StopSignal().Within(1)})->optimal; });
      }));
      slowest = std::max(slowest, seconds);
    }
  }
  std::printf("%-36s %8.2f ms at the slowest size and objective; %s\n", what, 1e3 * slowest,
              proved ? "all proved" : "NOT all proved");
}

void Small(const Context& /*context*/) {
  const Constraints some{{{0, 1}, {2, 3}, {1, 9}}, {{4, 5}}};
  Slowest("16 scores", 16, true, {}, 11);
  Slowest("16 scores with constraints", 16, true, some, 11);
  Slowest("16 scores with keep_apart only", 16, true, {some.keep_apart}, 11);
  Slowest("a matrix of 20", 20, false, {}, 3);
}

void Report(const char* what, const Problem& problem) {
  Grouping grouping;
  const double seconds = Seconds([&] { grouping = SolveWithin(problem, 1, 1); });
  std::printf("%-34s %s k=%-3d %.3f s  value %-10.6g bound %-10.6g random %-10.6g %s\n", what,
              kNames[static_cast<int>(problem.objective)], problem.rules.group_size, seconds,
              grouping.value, grouping.upper_bound, grouping.random_value, grouping.method.c_str());
}

void Large(const Context& /*context*/) {
  Random random(1);
  const CompatibilityPtr matrix = RandomMatrix(2000, random);
  const CompatibilityPtr scores = RandomScores(100'000, random);
  Constraints constraints;
  for (int i = 0; i < 2000; i += 2) {
    (i % 4 == 0 ? constraints.keep_apart : constraints.keep_together).push_back({i, i + 1});
  }
  for (const Objective objective : testing::kObjectives) {
    for (const int k : {2, 4, 20})
      Report("a matrix of 2,000", {matrix, objective, {.group_size = k}});
    Report("100,000 scores, 1,000 constraints",
           {scores, objective, {.group_size = 4, .constraints = constraints}});
  }
  Report("100,000 scores", {scores, Objective::kMoA, {.group_size = 4}});
}

CompatibilityPtr WholeMatrix(int n, Random& random) {
  return MatrixOf(n, [&](int, int) { return random.Below(101); });
}

void Gaps(const Context& /*context*/) {
  for (const auto& [n, k] : {std::pair(30, 3), {120, 3}, {60, 4}}) {
    for (const Objective objective : {Objective::kAoA, Objective::kAoM, Objective::kMoA}) {
      int proved = 0;
      std::vector<double> values;
      const std::vector<double> gaps = OverSeeds(kSeeds, [&, n = n, k = k](int seed) {
        Random random(seed);
        const Grouping found =
            SolveWithin({WholeMatrix(n, random), objective, {.group_size = k}}, 1, seed);
        proved += found.optimal ? 1 : 0;
        values.push_back(found.value);
        return 100 * (found.upper_bound / found.value - 1);
      });
      std::printf("%3d in groups of %d, %s: value %.3f, gap %.2f%%, proved %d/%d\n", n, k,
                  kNames[static_cast<int>(objective)], Mean(values), Median(gaps), proved, kSeeds);
    }
  }
}

// Each round is proposed by itself, knowing only the earlier ones.
void NewPartners(const Context& /*context*/) {
  for (const auto& [n, k, rounds] :
       {std::tuple(16, 2, 12), {24, 3, 7}, {32, 4, 6}, {36, 4, 6}, {14, 2, 13}}) {
    std::printf("%d in groups of %d for %d rounds, repeated pairs by seed:", n, k, rounds);
    for (int seed = 1; seed <= 4 * kSeeds; ++seed) {
      Random random(seed);
      Rules rules{.group_size = k};
      std::set<std::pair<int, int>> pairs;
      for (int round = 0; round < rounds; ++round) {
        const Partition groups = solve::GroupAtRandom(n, rules, {}, random)->groups;
        rules.met.insert(rules.met.begin(), groups.begin(), groups.end());
      }
      for (const Group& group : rules.met) {
        for (const int a : group) {
          for (const int b : group) pairs.emplace(a, b);
        }
      }
      std::printf(" %d", (rounds * n * (k - 1) + n - static_cast<int>(pairs.size())) / 2);
    }
    std::printf("\n");
  }
}

// Slots of 3 to 8 seats, with a few to spare. The solver returns only groupings that keep every
// rule.
void Slots(const Context& /*context*/) {
  constexpr int kPeople = 300;
  Random random(1);
  Problem problem{WholeMatrix(kPeople, random)};
  for (int seats = 0; seats < kPeople + 10; seats += problem.rules.slots.back().max_size) {
    const int most = 3 + random.Below(6);
    problem.rules.slots.push_back({most - 1, most});
  }
  std::vector<int> order = Range(kPeople);
  for (const int size : {40, 60, 90}) {
    random.Shuffle(order);
    problem.rules.constraints.spread.emplace_back(order.begin(), order.begin() + size);
  }
  random.Shuffle(order);
  for (int i = 0; i < 100; i += 2)
    problem.rules.constraints.keep_apart.push_back({order[i], order[i + 1]});
  const double quick = MedianValue(problem, 1);
  const Grouping slow = SolveWithin(problem, 60, 1);
  std::printf("300 people in slots: %.3f in 1 s, %.3f in 60 s (%.2f%% less); random %.3f\n", quick,
              slow.value, 100 * (1 - quick / slow.value), slow.random_value);
}

}  // namespace
}  // namespace partita::bench

int main(int argc, char** argv) {
  using namespace partita::bench;  // NOLINT(google-build-using-namespace)
  return Main(argc, argv,
              {{"aoa-1s", true, [](const Context& context) { Peers(context, "aoa", 1); }},
               {"aoa-10s", true, [](const Context& context) { Peers(context, "aoa", 10); }},
               {"mom-1s", true, [](const Context& context) { Peers(context, "mom", 1); }},
               {"triplets", true, Triplets},

               {"planted", false, Planted},
               {"gaps", false, Gaps},
               {"repeats", false, NewPartners},
               {"slots", false, Slots},
               {"small", false, Small},
               {"large", false, Large}});
}
