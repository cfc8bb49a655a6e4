// How quickly and how honestly sessions learn scores.
#include <algorithm>
#include <cmath>
#include <cstdio>
#include <deque>
#include <map>

#include "absl/strings/str_split.h"
#include "absl/time/time.h"
#include "core/learn/models/registry.h"
#include "core/learn/validation/validation_report.h"
#include "core/solve/solve.h"
#include "tests/bench/harness.h"
#include "tests/support/brute_force.h"
#include "tests/support/world.h"

namespace partita::bench {
namespace {

using testing::Noise;
using testing::UniformNoise;
using testing::World;

World PaperWorld(int members, double bound, learn::StrategyKind strategy, int seed) {
  Random random(seed);
  return {testing::WholeScores(members, random),
          {.group_size = 4,
           .strategy = strategy,
           .tolerance = 0.5,
           .noise_bound = bound,
           .seed = static_cast<uint64_t>(seed)},
          UniformNoise(bound)};
}

// LearnOrder's runs are stopped at this many rounds, and its own forecast then gives the rest.
constexpr int kMostRounds = 4000;

void Rounds(const Context& /*context*/) {
  for (const auto& row : {std::pair(16, 1.0), std::pair(128, 1.0), std::pair(16, 10.0)}) {
    for (const learn::StrategyKind strategy :
         {learn::StrategyKind::kExplore, learn::StrategyKind::kLearnOrder}) {
      const bool explore = strategy == learn::StrategyKind::kExplore;
      int forecast = 0;
      const std::vector<double> rounds = OverSeeds(explore ? 201 : 11, [&](int seed) {
        World world = PaperWorld(row.first, row.second, strategy, seed);
        const learn::EstimatePtr estimate = world.PlayToConvergence(kMostRounds);
        if (world.round < kMostRounds) return static_cast<double>(world.round);
        ++forecast;
        return kMostRounds * estimate->GrowthToConverge(world.record.roster, world.record.settings)
                                 .value_or(kInfinity);
      });
      std::printf(
          "%3d members, noise %2.0f, %-11s median %7.0f rounds over %zu seeds (%d forecast)\n",
          row.first, row.second, explore ? "EXPLORE" : "LEARN_ORDER", Median(rounds), rounds.size(),
          forecast);
    }
  }
  const std::vector<double> small = OverSeeds(51, [](int seed) {
    World world = PaperWorld(12, 0.2, learn::StrategyKind::kLearnOrder, seed);
    world.record.settings.group_size = 3;
    world.record.settings.tolerance = 0.9;
    world.PlayToConvergence(kMostRounds);
    return static_cast<double>(world.round);
  });
  std::printf("12 in threes, noise 0.2, tolerance 0.9, LEARN_ORDER: median %.0f, most %.0f\n",
              Median(small), Quantile(small, 1));
}

void Curve(const Context& /*context*/) {
  for (const int round : {1, 2, 3, 4, 5, 6, 8, 10, 20, 40, 70}) {
    const auto error = [&](learn::StrategyKind strategy) {
      return 100 * Mean(OverSeeds(30, [&](int seed) {
               World world = PaperWorld(16, 1, strategy, seed);
               world.Play(round);
               return world.NormalisedError(*learn::Fit(world.record));
             }));
    };
    std::printf("round %2d: normalised error %5.1f%% EXPLORE, %5.1f%% LEARN_ORDER\n", round,
                error(learn::StrategyKind::kExplore), error(learn::StrategyKind::kLearnOrder));
  }
}

void WrongOrders(const Context& /*context*/) {
  for (const double bound : {1.0, 5.0}) {
    const double stddev = bound / std::sqrt(3.0);
    const std::pair<const char*, Noise> noises[] = {{"uniform", UniformNoise(bound)},
                                                    {"Gaussian", testing::NormalNoise(stddev)},
                                                    {"skewed", testing::SkewedNoise(stddev)}};
    for (const auto& noise : noises) {
      const double wrong = Mean(OverSeeds(1000, [&](int seed) {
        Random random(seed);
        World world(testing::RealScores(16, random),
                    {.group_size = 4, .tolerance = 0.5, .seed = static_cast<uint64_t>(seed)},
                    noise.second);
        return world.OrderIsWrong(*world.PlayToConvergence(kMostRounds), 0.5) ? 1.0 : 0.0;
      }));
      std::printf("%-8s noise of standard deviation %.2f: wrong in %.1f%% of 1,000 runs\n",
                  noise.first, stddev, 100 * wrong);
    }
  }
}

void Coverage(const Context& /*context*/) {
  struct Case {
    int members;
    int rounds;
    double low;
    double high;
    double noise;
  };
  for (const Case& c :
       {Case{16, 8, 1, 10, 0.6}, Case{16, 40, 1, 10, 6}, Case{128, 12, 1, 10, 0.6},
        Case{600, 3, 1, 10, 0.6}, Case{600, 30, 1.3, 2.2, 0.6}, Case{20'000, 10, 1.3, 2.2, 0.6}}) {
    const double covered = Mean(OverSeeds(1 + 8000 / c.members, [&](int seed) {
      Random random(seed);
      World world(testing::RealScores(c.members, random, c.low, c.high),
                  {.group_size = 4, .seed = static_cast<uint64_t>(seed)},
                  testing::NormalNoise(c.noise));
      world.Play(c.rounds);
      const learn::EstimatePtr estimate = learn::Fit(world.record);
      return Mean(OverSeeds(c.members, [&](int number) {
        const Belief score = estimate->Score(number - 1);
        return std::abs(score.mean - (*world.truth->scores())[number - 1]) <= 1.96 * score.stddev
                   ? 1.0
                   : 0.0;
      }));
    }));
    std::printf("%6d members, %2d rounds, noise %.1f: 95%% intervals cover %.1f%%\n", c.members,
                c.rounds, c.noise, 100 * covered);
  }
}

void Refit(const Context& /*context*/) {
  Random random(1);
  World world(testing::RealScores(100'000, random, 1.3, 2.2), {.group_size = 3},
              testing::NormalNoise(0.6));
  world.Play(60);
  learn::EstimatePtr estimate;
  const double fit = Seconds([&] {
    estimate = learn::Fit(world.record);
    estimate->TestConvergence(world.record.roster, world.record.settings);
  });
  std::printf(
      "100,000 members, %d ratings, each of another group: refit %.2f s, held-out check %.2f s\n",
      world.record.ratings.current(), fit,
      Seconds([&] { learn::Validate(world.record, *estimate); }));
}

void Basketball(const Context& context) {
  learn::Record record{.settings = {.group_size = 5}};
  std::map<std::string, int> numbers;
  for (const auto& row : ReadRows(context.data + "/history/nba_2011_12_stints.csv")) {
    absl::Time date;
    absl::ParseTime("%Y-%m-%d", row[3], &date, nullptr);
    learn::Rating rating{.time = absl::ToUnixMicros(date),
                         .happiness = std::stod(row[1]),
                         .weight = std::stod(row[2])};
    for (const absl::string_view id : absl::StrSplit(row[0], ';')) {
      const auto [entry, is_new] = numbers.emplace(id, numbers.size());
      if (is_new) record.keys.push_back(Fingerprint(id));
      rating.members.push_back(entry->second);
    }
    std::sort(rating.members.begin(), rating.members.end());
    record.ratings.Append(rating);
  }
  record.roster = Range(numbers.size());
  const learn::ValidationReport validation = learn::Validate(record, *learn::Fit(record));
  constexpr const char* kSignals[] = {"unknown", "none", "weak", "clear"};
  std::printf("R2 on the last fifth by date %.4f; signal %s; expected gain %.5f on %.3f\n",
              *validation.predictive_r2, kSignals[static_cast<int>(validation.signal)],
              validation.expected_gain, validation.random_value);
}

}  // namespace
}  // namespace partita::bench

int main(int argc, char** argv) {
  using namespace partita::bench;  // NOLINT(google-build-using-namespace)
  return Main(argc, argv,
              {{"rounds", false, Rounds},
               {"curve", false, Curve},
               {"wrong-orders", false, WrongOrders},
               {"coverage", false, Coverage},
               {"refit", false, Refit},
               {"basketball", true, Basketball}});
}
