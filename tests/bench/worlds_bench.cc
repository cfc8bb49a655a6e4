// The models on riders who rate as people do: simulated ones, and real ones.
#include <sys/resource.h>

#include <cmath>
#include <fstream>
#include <future>
#include <map>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "core/learn/models/registry.h"
#include "core/learn/validation/measured_gain.h"
#include "core/learn/validation/validation_report.h"
#include "tests/bench/harness.h"
#include "tests/support/traffic.h"

namespace partita::bench {
namespace {

using learn::ModelKind;
using testing::Traffic;

learn::Settings Earning(ModelKind model, int seed) {
  return {.objective = Objective::kPerMember,
          .strategy = learn::StrategyKind::kEarn,
          .model = model,
          .seed = static_cast<uint64_t>(seed)};
}

// For each figure that `measure` gives, its values under the seeds from 1. It runs on two threads.
std::vector<std::vector<double>> Figures(int seeds,
                                         const std::function<std::vector<double>(int)>& measure) {
  std::vector<std::vector<double>> runs(seeds);
  const auto half = [&](int first) {
    for (int i = first; i < seeds; i += 2) runs[i] = measure(i + 1);
  };
  std::future<void> other = std::async(std::launch::async, half, 1);
  half(0);
  other.get();
  std::vector<std::vector<double>> figures(runs[0].size());
  for (const std::vector<double>& run : runs) {
    for (size_t i = 0; i < run.size(); ++i) figures[i].push_back(run[i]);
  }
  return figures;
}

bool Covers(const std::optional<Interval>& interval, double truth) {
  return interval && truth >= interval->low - 1e-9 && truth <= interval->high + 1e-9;
}

// Of random groups of the riders who come, the share whose true happiness is in its 95% interval.
double CoverageOfPredictions(Traffic& traffic, const learn::Estimate& estimate) {
  constexpr int kGroups = 1000;
  double covered = 0;
  for (int i = 0; i < kGroups; ++i) {
    const Group group = traffic.world.DrawRiders(3, traffic.random);
    covered +=
        Covers(Interval::Around(estimate.Happiness(group)), traffic.world.Happiness(group)) ? 1 : 0;
  }
  return covered / kGroups;
}

void Earn(ModelKind model, int seeds) {
  absl::PrintF("%-9s %11s %7s %7s %12s %7s %9s %9s %12s %10s\n", "world", "clairvoyant", "gain",
               "share", "last fifth", "share", "forecast", "true", "predictions", "forecasts");
  for (const std::string& name : worlds::RatingWorld::Names()) {
    const auto figures = Figures(seeds, [&](int seed) -> std::vector<double> {
      Traffic traffic(name, Earning(model, seed));
      traffic.Play(traffic.world.usual_rounds());
      const Traffic::Totals all = traffic.Since(0);
      const Traffic::Totals last = traffic.Since(traffic.rounds.size() * 4 / 5);
      const learn::EstimatePtr estimate = learn::Fit(traffic.record);
      const learn::ValidationReport report = learn::Validate(traffic.record, *estimate);
      const double truth = traffic.TrueGainOfServed(*estimate);
      return {(all.best - all.random) / all.riders,
              all.Gain(),
              all.Share(),
              last.Gain(),
              last.Share(),
              report.expected_gain,
              truth,
              CoverageOfPredictions(traffic, *estimate),
              Covers(report.gain_interval, truth) ? 1.0 : 0.0};
    });
    const auto share = [&](int i) {
      return Mean(figures[0]) < 1e-6 ? "-" : absl::StrFormat("%.0f%%", 100 * Mean(figures[i]));
    };
    absl::PrintF("%-9s %11.3f %7.3f %7s %12.3f %7s %9.3f %9.3f %11.0f%% %9.0f%%\n", name,
                 Mean(figures[0]), Mean(figures[1]), share(2), Mean(figures[3]), share(4),
                 Median(figures[5]), Median(figures[6]), 100 * Mean(figures[7]),
                 100 * Mean(figures[8]));
  }
}

// The measure uses no model, so the quickest one proposes.
void Holdout(const Context& /*context*/) {
  absl::PrintF("%-9s %9s %9s %11s %8s\n", "world", "true", "measured", "half width", "covered");
  for (const std::string& name : worlds::RatingWorld::Names()) {
    const auto figures = Figures(200, [&](int seed) -> std::vector<double> {
      learn::Settings settings = Earning(ModelKind::kScores, seed);
      settings.holdout = 0.1;
      Traffic traffic(name, settings);
      traffic.Play(30);
      const std::optional<Interval> gain = learn::MeasureGain(traffic.record);
      traffic.rounds.resize(traffic.rounds.size() - traffic.late.size());
      const double truth = traffic.Since(0).Gain();
      return {truth, gain->value, gain->high - gain->value, Covers(gain, truth) ? 1.0 : 0.0};
    });
    absl::PrintF("%-9s %9.3f %9.3f %11.3f %7.1f%%\n", name, Mean(figures[0]), Mean(figures[1]),
                 Mean(figures[2]), 100 * Mean(figures[3]));
  }
}

learn::AttributeTablePtr ReadAttributes(const std::string& path,
                                        const std::map<std::string, int>& numbers) {
  const auto table = std::make_shared<learn::AttributeTable>();
  if (!std::ifstream(path)) return table;
  for (const std::vector<std::string>& row : ReadRows(path)) {
    learn::Attributes attributes;
    for (size_t c = 1; c < row.size(); ++c) {
      if (double number = 0; absl::SimpleAtod(row[c], &number)) {
        attributes.numbers[std::to_string(c)] = number;
      } else if (!row[c].empty()) {
        attributes.categories[std::to_string(c)] = row[c];
      }
    }
    if (numbers.contains(row[0])) table->Set(numbers.at(row[0]), attributes);
  }
  return table;
}

// Fits the first four fifths of a file, and predicts the rest.
void PredictFile(const std::string& stem, ModelKind model) {
  learn::Record record{.settings = {.group_size = 2, .model = model}};
  std::map<std::string, int> numbers;
  std::vector<learn::Rating> ratings;
  for (const std::vector<std::string>& row : ReadRows(stem + ".csv")) {
    learn::Rating& rating = ratings.emplace_back(learn::Rating{.happiness = std::stod(row[2])});
    for (const absl::string_view id : absl::StrSplit(row[0], ';')) {
      if (numbers.emplace(id, numbers.size()).second) record.keys.push_back(Fingerprint(id));
      rating.members.push_back(numbers.at(std::string(id)));
    }
    std::sort(rating.members.begin(), rating.members.end());
    rating.rater = numbers.at(row[1]);
    absl::Time time;
    absl::ParseTime(absl::RFC3339_sec, row[3], &time, nullptr);
    rating.time = absl::ToUnixMicros(time);
  }
  record.roster = Range(numbers.size());
  record.attributes = ReadAttributes(stem + "_attributes.csv", numbers);
  const size_t split = ratings.size() * 4 / 5;
  Moments earlier;
  for (size_t i = 0; i < split; ++i) {
    record.ratings.Append(ratings[i]);
    earlier.Add(ratings[i].happiness);
  }
  learn::EstimatePtr estimate;
  const double seconds = Seconds([&] { estimate = learn::Fit(record); });
  double error = 0;
  double spread = 0;
  for (const learn::Rating& rating : std::span(ratings).subspan(split)) {
    error += std::pow(rating.happiness - estimate->RatingBy(rating.rater, rating.members).mean, 2);
    spread += std::pow(rating.happiness - earlier.mean(), 2);
  }
  const learn::ValidationReport report = learn::Validate(record, *estimate);
  absl::PrintF("%-14s %-9s R2 %.3f, reported %.3f%s; gain %.2f (%.2f to %.2f); fit %.2f s\n",
               stem.substr(stem.rfind('/') + 1), learn::ModelFor(record.settings).stored_name,
               1 - error / spread, *report.predictive_r2,
               report.r2_is_unsteady ? " with a warning" : "", report.gain_interval->value,
               report.gain_interval->low, report.gain_interval->high, seconds);
}

void RealRatings(const Context& context) {
  for (const char* name : {"liking", "speed_dating", "bitcoin_otc"}) {
    for (const learn::Model& model : learn::AllModels())
      PredictFile(context.data + "/ratings/" + name, model.kind);
  }
}

// The city's four attributes, and six that say nothing.
void LargeRefit(const Context& /*context*/) {
  constexpr int kRiders = 100'000;
  const worlds::RatingWorld world("city", 1, kRiders);
  learn::Record record{.settings = {.group_size = 3, .model = ModelKind::kAdaptive},
                       .roster = Range(kRiders)};
  const auto table = std::make_shared<learn::AttributeTable>();
  Random random(1);
  for (const int rider : record.roster) {
    record.keys.push_back(Mix(rider, 1));
    learn::Attributes attributes;
    for (int a = 0; a < 4; ++a)
      attributes.categories[world.kAttributes[a]] = world.Category(rider, a);
    for (int a = 0; a < 3; ++a)
      attributes.categories[std::to_string(a)] = std::to_string(random.Below(10));
    for (int a = 0; a < 3; ++a) attributes.numbers[std::to_string(a)] = random.Normal();
    table->Set(rider, attributes);
  }
  record.attributes = table;
  const auto random_group = [&] {
    const int first = random.Below(kRiders / 3);
    return Group{first, kRiders / 3 + random.Below(kRiders / 3),
                 kRiders - 1 - random.Below(kRiders / 3)};
  };
  for (int64_t round = 1; record.ratings.size() < 2'000'000; ++round) {
    const Group group = random_group();
    for (const int rater : group) {
      if (random.Chance(0.6))
        record.ratings.Append({.round = round,
                               .rater = rater,
                               .happiness = world.Rate(rater, group, random),
                               .members = {group.begin(), group.end()}});
    }
  }
  learn::EstimatePtr estimate;
  const double seconds = Seconds([&] { estimate = learn::Fit(record); });
  double covered = 0;
  for (int i = 0; i < 10'000; ++i) {
    const Group group = random_group();
    covered +=
        Covers(Interval::Around(estimate->Happiness(group)), world.Happiness(group)) ? 0.01 : 0;
  }
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  absl::PrintF(
      "100,000 riders, 2 million ratings, 10 attributes: %.1f s, %d MB with the record; intervals "
      "cover %.0f%%\n",
      seconds, usage.ru_maxrss / 1024, covered);
  for (const std::string& effect : estimate->Effects()) absl::PrintF("  %s\n", effect);
}

}  // namespace
}  // namespace partita::bench

int main(int argc, char** argv) {
  namespace bench = partita::bench;
  using partita::learn::ModelKind;
  return bench::Main(
      argc, argv,
      {{"large", false, bench::LargeRefit},
       {"adaptive", false, [](const bench::Context&) { bench::Earn(ModelKind::kAdaptive, 5); }},
       {"scores", false, [](const bench::Context&) { bench::Earn(ModelKind::kScores, 5); }},
       {"low_rank", false, [](const bench::Context&) { bench::Earn(ModelKind::kLowRank, 5); }},
       {"more_seeds", false, [](const bench::Context&) { bench::Earn(ModelKind::kAdaptive, 20); }},
       {"holdout", false, bench::Holdout},
       {"ratings", true, bench::RealRatings}});
}
