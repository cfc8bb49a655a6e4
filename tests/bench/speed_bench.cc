// The score solvers on a million members.
#include <benchmark/benchmark.h>

#include "core/problem/scores.h"
#include "core/solve/solve.h"
#include "tests/support/world.h"

namespace partita::bench {
namespace {

// With no time to search, MoA returns Greedy's answer and its bound.
void MillionMembers(benchmark::State& state, Objective objective) {
  Random random(1);
  const Problem problem{std::make_shared<Scores>(testing::RealScores(1'000'000, random)),
                        objective,
                        {.group_size = 4}};
  for ([[maybe_unused]] auto iteration : state)
    benchmark::DoNotOptimize(solve::Solve(problem, {.stop = StopSignal().Within(0)}));
}

BENCHMARK_CAPTURE(MillionMembers, AoA, Objective::kAoA)->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(MillionMembers, AoM, Objective::kAoM)->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(MillionMembers, MoM, Objective::kMoM)->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(MillionMembers, MoA, Objective::kMoA)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace partita::bench

BENCHMARK_MAIN();
