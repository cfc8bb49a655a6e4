// The low-rank model, as a share of the AoA gain that the solver gets from the true matrix.
#include <cmath>
#include <cstdio>

#include "core/learn/models/registry.h"
#include "core/learn/validation/model_comparison.h"
#include "core/learn/validation/validation_report.h"
#include "core/problem/matrix.h"
#include "core/problem/vectors.h"
#include "core/solve/solve.h"
#include "tests/bench/harness.h"
#include "tests/support/world.h"

namespace partita::bench {
namespace {

using testing::Kinds;
using testing::NormalNoise;
using testing::UniformNoise;
using testing::World;

constexpr int kSeeds = 5;
constexpr double kWork = 2e8;

learn::Settings LowRank(int seed) {
  return {
      .group_size = 4, .model = learn::ModelKind::kLowRank, .seed = static_cast<uint64_t>(seed)};
}

// All the models read the same feedback on the same random groups.
void Compare(const char* what, int rounds, const std::function<World(int seed)>& make) {
  std::vector<double> by_scores;
  std::vector<double> by_adaptive;
  std::vector<double> seconds;
  std::vector<double> believed;
  int advised = 0;
  const std::vector<double> by_tastes = OverSeeds(kSeeds, [&](int seed) {
    World world = make(seed);
    world.Play(rounds);
    learn::EstimatePtr estimate;
    seconds.push_back(Seconds([&] { estimate = learn::Fit(world.record); }));
    believed.push_back(
        1 - *estimate->TestConvergence(world.record.roster, world.record.settings).shortfall);
    world.record.settings.model = learn::ModelKind::kAdaptive;
    by_adaptive.push_back(world.ShareOfGain(*learn::Fit(world.record), kWork));
    world.record.settings.model = learn::ModelKind::kScores;
    by_scores.push_back(world.ShareOfGain(*learn::Fit(world.record), kWork));
    advised += learn::SuggestModel(world.record) ? 1 : 0;
    return world.ShareOfGain(*estimate, kWork);
  });
  std::printf(
      "%-28s %3d rounds: low rank %5.1f%% (believes %.0f%%), adaptive %5.1f%%, scores %5.1f%%; "
      "switch advised %d/%d; "
      "fit %.2f s\n",
      what, rounds, 100 * Mean(by_tastes), 100 * Mean(believed), 100 * Mean(by_adaptive),
      100 * Mean(by_scores), advised, kSeeds, Median(seconds));
}

CompatibilityPtr ReadFacebook(const Context& context) {
  std::vector<double> values;
  const auto rows = ReadRows(context.data + "/facebook/matrix_128.csv");
  for (const auto& row : rows) {
    for (size_t column = 1; column < row.size(); ++column) values.push_back(std::stod(row[column]));
  }
  return std::make_shared<Matrix>(rows.size(), std::move(values));
}

void Facebook(const Context& context) {
  for (const int rounds : {100, 300}) {
    Compare("Facebook, noise 0.03", rounds, [&](int seed) {
      return World(ReadFacebook(context), LowRank(seed), UniformNoise(0.03));
    });
  }
}

void Synthetic(const Context& /*context*/) {
  Compare("four kinds, noise sd 0.1", 80,
          [](int seed) { return World(Kinds(96, 4), LowRank(seed), NormalNoise(0.1)); });
  for (const double bound : {1.0, 10.0}) {
    Compare(bound == 1 ? "true scores, noise 1" : "true scores, noise 10", 30, [&](int seed) {
      Random random(seed);
      return World(testing::RealScores(96, random), LowRank(seed), UniformNoise(bound));
    });
  }
  for (const learn::ModelKind model : {learn::ModelKind::kLowRank, learn::ModelKind::kScores}) {
    const double promised = Mean(OverSeeds(100, [&](int seed) {
      World world(std::vector<double>(48, 2), LowRank(seed), NormalNoise(1));
      world.record.settings.model = model;
      world.Play(60);
      return learn::Validate(world.record, *learn::Fit(world.record)).expected_gain > 0 ? 1.0 : 0.0;
    }));
    std::printf("pure noise, %s: a gain promised in %.0f of 100 runs\n",
                model == learn::ModelKind::kScores ? "scores" : "low rank", 100 * promised);
  }
}

CompatibilityPtr RandomVectors(int members, int rank, Random& random) {
  std::vector<double> values(static_cast<size_t>(members) * rank);
  for (double& value : values) value = random.Normal() / std::sqrt(rank);
  return std::make_shared<Vectors>(rank, std::move(values), 3, std::vector<double>(members));
}

// Looks each time the rounds have grown by a tenth.
void Stops(const char* what, int runs, const std::function<World(int seed)>& make) {
  std::vector<double> rounds;
  int wrong = 0;
  for (int seed = 1; seed <= runs; ++seed) {
    World world = make(seed);
    while (world.round < 1500) {
      world.Play(2 + static_cast<int>(world.round / 10));
      const learn::EstimatePtr estimate = learn::Fit(world.record);
      if (!estimate->TestConvergence(world.record.roster, world.record.settings).converged)
        continue;
      rounds.push_back(static_cast<double>(world.round));
      wrong +=
          1 - world.ShareOfGain(*estimate, kWork / 4) > world.record.settings.max_shortfall ? 1 : 0;
      break;
    }
  }
  std::printf("%-22s %zu of %d converged, at a median of %.0f rounds; the claim was wrong in %d\n",
              what, rounds.size(), runs, rounds.empty() ? 0 : Median(rounds), wrong);
}

void SyntheticStops(const Context& /*context*/) {
  Stops("48 of four kinds", 40,
        [](int seed) { return World(Kinds(48, 4), LowRank(seed), NormalNoise(0.1)); });
  Stops("48 vectors of rank 3", 40, [](int seed) {
    Random random(seed);
    return World(RandomVectors(48, 3, random), LowRank(seed), NormalNoise(0.1));
  });
}

void FacebookStops(const Context& context) {
  Stops("Facebook", 10,
        [&](int seed) { return World(ReadFacebook(context), LowRank(seed), UniformNoise(0.03)); });
}

// What the proposed groups themselves are worth, with and without a refit before each round.
void Earning(const Context& /*context*/) {
  constexpr int kRounds = 100;
  for (const bool refit : {false, true}) {
    std::vector<double> late;
    const std::vector<double> overall = OverSeeds(kSeeds, [&](int seed) {
      Random random(seed);
      World world(RandomVectors(60, 3, random), LowRank(seed), NormalNoise(0.1));
      world.record.settings.strategy = learn::StrategyKind::kEarn;
      const Grouping best = *solve::Solve({world.truth, Objective::kAoA, {4}}, {.work = kWork});
      std::vector<double> shares;
      for (world.round = 1; world.round <= kRounds; ++world.round) {
        const learn::EstimatePtr estimate =
            refit ? learn::Fit(world.record) : world.estimator.Follow(world.record);
        const Partition groups = world.Propose(world.record.roster, estimate.get()).groups;
        for (const Group& group : groups)
          world.Rate(group, world.truth->Happiness(group) + world.noise(world.random));
        shares.push_back((Value(*world.truth, Objective::kAoA, groups) - best.random_value) /
                         (best.value - best.random_value));
      }
      late.push_back(Mean({shares.end() - 20, shares.end()}));
      return Mean(shares);
    });
    std::printf("EARN on 60 vectors of rank 3, %s: %.0f%% over %d rounds, %.0f%% in the last 20\n",
                refit ? "refitting each round" : "as served", 100 * Mean(overall), kRounds,
                100 * Mean(late));
  }
}

void Refit(const Context& /*context*/) {
  Random random(1);
  World world(RandomVectors(10'000, 3, random), LowRank(1), NormalNoise(0.1));
  world.Play(80);
  learn::EstimatePtr estimate;
  const double seconds = Seconds([&] {
    estimate = learn::Fit(world.record);
    estimate->TestConvergence(world.record.roster, world.record.settings);
  });
  std::printf("10,000 members, %d ratings: refit %.1f s; noise found %.3f of a true 0.1\n",
              world.record.ratings.current(), seconds, estimate->noise());
}

}  // namespace
}  // namespace partita::bench

int main(int argc, char** argv) {
  using namespace partita::bench;  // NOLINT(google-build-using-namespace)
  return Main(argc, argv,
              {{"facebook", true, Facebook},
               {"synthetic", false, Synthetic},
               {"stops", false, SyntheticStops},
               {"facebook-stops", true, FacebookStops},
               {"earning", false, Earning},
               {"refit", false, Refit}});
}
