#include "core/learn/validation/history.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

#include "core/learn/data/robust_group_stats.h"
#include "core/learn/models/registry.h"
#include "core/learn/validation/measured_gain.h"

namespace partita::learn {
namespace {

// The API promises at most this many points and spans.
constexpr int kCurvePoints = 12;
constexpr int64_t kMostSpans = 60;
// The mean of this many random groups is good to about a sixtieth of their spread.
constexpr double kRandomGroups = 4000;
constexpr double kMostRandomPairs = 400'000;  // So that large groups are tried fewer times.

CurvePoint PointOf(const Record& record, const Estimate& estimate, size_t ratings) {
  Moments stddev;
  for (const int member : record.roster) stddev.Add(estimate.Score(member).stddev);
  return {static_cast<int64_t>(ratings), stddev.mean(),
          estimate.TestConvergence(record.roster, record.settings).confidence};
}

std::vector<CurvePoint> LearningCurve(const Record& record, const Estimate& estimate,
                                      const StopSignal& stop) {
  const std::vector<int> order = record.InOrderOfTime();
  if (order.empty()) return {};
  const auto all = static_cast<double>(order.size());
  const double first = std::clamp(static_cast<double>(record.roster.size()) /
                                      record.settings.GroupSizeFor(record.roster.size()),
                                  all / 200, std::max(1.0, all / 4));
  std::vector<CurvePoint> curve;
  for (int i = 0; i + 1 < kCurvePoints && !stop.Stopped(); ++i) {
    const auto count =
        static_cast<size_t>(std::ceil(first * std::pow(all / first, i / (kCurvePoints - 1.0))));
    if (count >= order.size() ||
        (!curve.empty() && std::cmp_equal(curve.back().feedback_count, count)))
      continue;
    curve.push_back(PointOf(record, *Fit(record, std::span(order).first(count), stop), count));
  }
  curve.push_back(PointOf(record, estimate, order.size()));
  return curve;
}

// The mean prediction for groups like those at `positions`, but filled at random from their
// members.
double RandomHappiness(const Record& record, const Estimate& estimate,
                       const std::vector<int>& positions) {
  Random random(record.settings.seed);
  std::vector<int> people;
  for (const int at : positions) {
    people.insert(people.end(), record.ratings[at].members.begin(),
                  record.ratings[at].members.end());
  }
  Moments happiness;
  const double wanted = std::max(kRandomGroups, static_cast<double>(positions.size()));
  double pairs = 0;
  for (size_t next = people.size(); happiness.count() < wanted && pairs < kMostRandomPairs;) {
    const size_t size = record.ratings[random.Pick(positions)].members.size();
    Group group;
    while (group.size() < size) {
      if (next == people.size()) random.Shuffle(people);
      next = next % people.size() + 1;
      if (std::count(group.begin(), group.end(), people[next - 1]) == 0)
        group.push_back(people[next - 1]);
    }
    happiness.Add(estimate.Happiness(group).mean);
    pairs += static_cast<double>(size * size);
  }
  return happiness.mean();
}

// Of the mean rating, given who was grouped with whom. The ratings of one group may err together,
// so each group counts as one. The estimate has seen these ratings, which shrinks their errors, so
// the result is at least what the noise alone would give.
double StandardError(const TrainingSet& data, const RobustGroupStats& stats,
                     const Estimate& estimate) {
  double squares = 0;
  for (int g = 0; g < data.groups(); ++g) {
    squares += std::pow(
        stats.weights[g] * (stats.means[g] - estimate.Happiness(data.MembersOf(g)).mean), 2);
  }
  return std::max(std::sqrt(squares), estimate.noise() * std::sqrt(stats.TotalWeight())) /
         stats.TotalWeight();
}

std::vector<RoundSpan> Spans(const Record& record, const Estimate& estimate,
                             const StopSignal& stop) {
  std::map<int64_t, std::vector<int>> by_round;
  for (const int at : record.ratings.Current()) {
    if (record.ratings[at].round > 0) by_round[record.ratings[at].round].push_back(at);
  }
  if (by_round.empty()) return {};
  const int64_t last = by_round.rbegin()->first;
  const int64_t width = (last + kMostSpans - 1) / kMostSpans;
  std::map<int64_t, std::vector<int>> by_span;
  for (const auto& [round, positions] : by_round) {
    std::vector<int>& all = by_span[(round - 1) / width];
    all.insert(all.end(), positions.begin(), positions.end());
  }
  std::optional<HoldoutComparison> holdout;
  if (record.settings.holdout > 0) holdout.emplace(record);
  std::vector<RoundSpan> spans;
  for (const auto& [index, positions] : by_span) {
    if (stop.Stopped()) break;
    const TrainingSet data(record, positions);
    const RobustGroupStats stats = SummariseGroups(data);
    RoundSpan& span = spans.emplace_back(
        RoundSpan{index * width + 1, std::min(last, (index + 1) * width), std::ssize(positions),
                  stats.Mean(), RandomHappiness(record, estimate, positions),
                  StandardError(data, stats, estimate), record.ratings[positions[0]].time});
    for (const int at : positions) span.time = std::max(span.time, record.ratings[at].time);
    if (holdout) span.measured_gain = holdout->GainUpTo(span.last_round);
  }
  return spans;
}

}  // namespace

History ComputeHistory(const Record& record, const Estimate& estimate, const StopSignal& stop) {
  return {LearningCurve(record, estimate, stop), Spans(record, estimate, stop)};
}

}  // namespace partita::learn
