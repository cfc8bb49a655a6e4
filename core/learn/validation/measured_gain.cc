#include "core/learn/validation/measured_gain.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <tuple>

#include "core/learn/validation/wild_ratings.h"
#include "core/math/distributions.h"

namespace partita::learn {
namespace {

// With fewer pools on either side, the standard error is itself too doubtful.
constexpr int kFewestPools = 5;
// A member's past mean is drawn towards everyone's as if by this many ratings.
constexpr double kImaginedRatings = 3;

// How far some ratings lay above the mean of their time.
class PastMean {
 public:
  void Add(double excess) {
    sum_ += excess;
    ++count_;
  }
  double value() const { return sum_ / (count_ + kImaginedRatings); }

 private:
  double sum_ = 0;
  double count_ = 0;
};

// The positions of the ratings that are not wild, by round and pool. Those of no round come first.
std::vector<int> InOrderOfPools(const Record& record) {
  std::vector<int> positions = record.ratings.Current();
  const std::vector<int> wild = WildAmong(record, positions, nullptr);
  std::erase_if(positions,
                [&](int at) { return std::binary_search(wild.begin(), wild.end(), at); });
  std::vector<std::tuple<int64_t, int, int>> keyed;
  keyed.reserve(positions.size());
  for (const int at : positions)
    keyed.emplace_back(record.ratings[at].round, record.ratings[at].pool, at);
  std::sort(keyed.begin(), keyed.end());
  for (size_t i = 0; i < keyed.size(); ++i) positions[i] = std::get<2>(keyed[i]);
  return positions;
}

}  // namespace

HoldoutComparison::HoldoutComparison(const Record& record) {
  const RatingLog& log = record.ratings;
  const std::vector<int> positions = InOrderOfPools(record);
  std::vector<PastMean> given(record.keys.size());
  std::vector<PastMean> received(record.keys.size());
  Moments all;
  int64_t newest = std::numeric_limits<int64_t>::min();
  int64_t first_time = std::numeric_limits<int64_t>::max();
  for (const int at : positions) {
    newest = std::max(newest, log[at].time);
    if (log[at].holdout != 0) first_time = std::min(first_time, log[at].time);
  }
  for (size_t first = 0, end = 0; first < positions.size(); first = end) {
    const int64_t round = log[positions[first]].round;
    for (int pool = -1; end < positions.size() && log[positions[end]].round == round; ++end) {
      const Rating& rating = log[positions[end]];
      // Groups that were never proposed count as earlier only if they met before the experiment.
      if (round != 0 || rating.time < first_time) all.Add(rating.happiness);
      if (rating.holdout == 0) continue;
      if (std::exchange(pool, rating.pool) != rating.pool) {
        pools_.push_back({.feature = rating.holdout > 0 ? 1.0 : 0.0});
        rounds_.push_back(round);
      }
      // Each side counts by the other's chance, so a share that changes over time biases nothing.
      const double weight = rating.weight *
                            (rating.holdout > 0 ? rating.holdout : 1 + rating.holdout) *
                            std::exp2(record.settings.HalfLives(newest, rating.time));
      double company = 0;
      for (const int member : rating.members)
        company += received[member].value() / static_cast<double>(rating.members.size());
      RegressionPoint& point = pools_.back();
      point.weight += weight;
      point.outcome += weight * rating.happiness;
      point.controls[0] += weight * company;
      point.controls[1] +=
          rating.rater == Rating::kNobody ? 0 : weight * given[rating.rater].value();
    }
    for (size_t i = first; i < end; ++i) {
      const Rating& rating = log[positions[i]];
      if (round == 0 && rating.time >= first_time) continue;
      for (const int member : rating.members)
        (member == rating.rater ? given : received)[member].Add(rating.happiness - all.mean());
    }
  }
  for (RegressionPoint& point : pools_) {
    for (double* sum : {&point.outcome, &point.controls[0], &point.controls[1]})
      *sum = point.weight > 0 ? *sum / point.weight : 0;
  }
}

std::optional<Interval> HoldoutComparison::GainUpTo(int64_t last_round) const {
  const auto pools = std::span(pools_).first(
      std::upper_bound(rounds_.begin(), rounds_.end(), last_round) - rounds_.begin());
  // Pools of unequal weight count as fewer (Kish, 1965).
  double counts[2] = {};
  double sums[2] = {};
  double squares[2] = {};
  for (const RegressionPoint& pool : pools) {
    const int side = pool.feature > 0 ? 1 : 0;
    counts[side] += pool.weight > 0 ? 1 : 0;
    sums[side] += pool.weight;
    squares[side] += pool.weight * pool.weight;
  }
  if (std::min(counts[0], counts[1]) < kFewestPools) return std::nullopt;
  const double freedom =
      std::min(sums[0] * sums[0] / squares[0], sums[1] * sums[1] / squares[1]) - 1;
  const Belief gain = Regress(pools);
  if (std::isinf(gain.stddev) || !(freedom >= 1)) return std::nullopt;
  return Interval::Around(gain, StudentCritical(0.025, freedom));
}

std::optional<Interval> MeasureGain(const Record& record) {
  if (record.settings.holdout == 0) return std::nullopt;
  return HoldoutComparison(record).GainUpTo(std::numeric_limits<int64_t>::max());
}

}  // namespace partita::learn
