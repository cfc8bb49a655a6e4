#include "core/learn/data/robust_group_stats.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "core/math/statistics.h"

namespace partita::learn {
namespace {

// The cut lies at this many typical errors, which normal noise passes once in 1.7 million ratings.
constexpr double kTypicalErrors = 5;
// It also lies this many times beyond all but the worst 1%, so that a rare but real outcome stays.
constexpr double kBeyondTheRest = 2;
// But it never lies beyond this many times the error that nine in ten stay under. That catches a
// batch of ratings in the wrong unit, even if they are more than 1%.
constexpr double kAbsurd = 200;
// Past the cut, a rating's weight falls with this power of its error, and is 0 from kCutsToDrop on,
// where a seven-hundredth is left. A gradual fall keeps a fit from jumping when one rating crosses.
constexpr double kPowerOfDoubt = -6;
constexpr double kCutsToDrop = 3;
// A member is believed if they drew this many ratings past the cut, on one side, and those are at
// least this share of theirs. Errors of over kBelievableCuts are never believed.
constexpr int kTimesToBeBelieved = 3;
constexpr double kShareToBeBelieved = 0.25;
constexpr double kBelievableCuts = 30;
// Ratings that have faded below this, after about seven half-lives, do not count towards the
// median.
constexpr double kFadedAway = 0.01;

// Old ratings may disagree with the present without being wild, so they count by their fading.
double ErrorOf(const TrainingSet::Example& seen, double prediction) {
  return (seen.happiness - prediction) * std::sqrt(seen.weight * seen.fade);
}

struct WeightedMean {
  // Returns what that adds to the weighted sum of squares about the mean.
  double Add(double value, double weight) {
    const double step = value - mean;
    const double before = std::exchange(total, total + weight);
    if (before == 0) {
      mean = value;
      return 0;
    }
    mean += step * weight / total;
    return step * step * weight * before / total;
  }

  double total = 0;
  double mean = 0;
};

// The size of error beyond which a rating is doubted.
double Cut(const TrainingSet& data, const std::vector<double>& predictions) {
  std::vector<double> errors;
  errors.reserve(data.examples().size());
  double count = 0;
  double size = 0;
  for (int g = 0; g < data.groups(); ++g) {
    for (const TrainingSet::Example& seen : data.ExamplesOf(g)) {
      errors.push_back(std::abs(ErrorOf(seen, predictions[g])));
      count += seen.fade;
      size += std::abs(predictions[g]) * std::sqrt(seen.weight * seen.fade);
    }
  }
  const auto squares = [&](size_t from) {
    return std::inner_product(errors.data() + from, errors.data() + errors.size(),
                              errors.data() + from, 0.0);
  };
  const auto fresh = static_cast<size_t>(count);
  const size_t suspects = std::min(fresh / 4, std::max<size_t>(2, fresh / 100));
  if (suspects == 0) return kInfinity;
  const auto nth_largest = [&](size_t n, size_t among) {
    std::nth_element(errors.data(), errors.data() + n, errors.data() + among, std::greater<>());
    return errors[n];
  };
  const size_t tenth = std::max(suspects, fresh / 10);
  const double common = nth_largest(tenth, errors.size());
  const double rare = nth_largest(suspects, tenth + 1);
  const double typical = std::sqrt(squares(suspects) / (count - static_cast<double>(suspects)));
  double cut = std::max(kTypicalErrors * typical, kBeyondTheRest * rare);
  if (common > 0) cut = std::min(cut, kAbsurd * common);
  // Where all groups are alike, the rare other rating is the only sign that there is any noise. So
  // as the predictions' spread falls below a tenth of their mean, the cut rises to a whole rating.
  Moments predicted;
  for (const double prediction : predictions) predicted.Add(prediction);
  const double alike = 1 - 10 * predicted.stddev() / std::max(std::abs(predicted.mean()), 1e-300);
  return std::max(cut, std::max(1e-3, alike) * size / count);
}

// The rows whose ratings so often go past the cut, on one side, that the member must be the cause.
class PersistentOutliers {
 public:
  PersistentOutliers(const TrainingSet& data, const std::vector<double>& predictions, double cut)
      : data_(data) {
    for (int g = 0; g < data.groups(); ++g) {
      for (const TrainingSet::Example& seen : data.ExamplesOf(g)) {
        const double error = ErrorOf(seen, predictions[g]);
        if (std::abs(error) <= cut || std::abs(error) > kBelievableCuts * cut) continue;
        for (const int row : data.RowsOf(g)) excess_[row] += error > 0 ? 1 : -1;
      }
    }
    if (excess_.empty()) return;
    ratings_.resize(data.rows());
    for (int g = 0; g < data.groups(); ++g) {
      double fresh = 0;
      for (const TrainingSet::Example& seen : data.ExamplesOf(g)) fresh += seen.fade;
      for (const int row : data.RowsOf(g)) ratings_[row] += fresh;
    }
  }

  bool Explain(int g, double error) const {
    const Members rows = data_.RowsOf(g);
    return std::any_of(rows.begin(), rows.end(), [&](int row) {
      const auto found = excess_.find(row);
      const int times = found == excess_.end() ? 0 : error > 0 ? found->second : -found->second;
      return times >= kTimesToBeBelieved && times >= kShareToBeBelieved * ratings_[row];
    });
  }

 private:
  const TrainingSet& data_;
  absl::flat_hash_map<int, int> excess_;  // By row: errors too high, less errors too low.
  std::vector<double> ratings_;           // By row, after fading.
};

std::vector<double> MedianForAll(const TrainingSet& data) {
  std::vector<double> values;
  values.reserve(data.examples().size());
  for (const TrainingSet::Example& seen : data.examples()) {
    if (seen.fade > kFadedAway) values.push_back(seen.happiness);
  }
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::nth_element(values.begin(), middle, values.end());
  return std::vector<double>(data.groups(), *middle);
}

}  // namespace

double RobustGroupStats::TotalWeight() const {
  return std::accumulate(weights.begin(), weights.end(), 0.0);
}

double RobustGroupStats::Mean() const {
  return std::inner_product(weights.begin(), weights.end(), means.begin(), 0.0) / TotalWeight();
}

double RobustGroupStats::SquaredError(const std::vector<double>& predictions) const {
  double sum = scatter;
  for (size_t g = 0; g < means.size(); ++g)
    sum += weights[g] * std::pow(means[g] - predictions[g], 2);
  return sum;
}

double RobustGroupStats::SquaredSpread() const {
  return SquaredError(std::vector<double>(means.size(), Mean()));
}

std::vector<float> Trust(const TrainingSet& data, const std::vector<double>& predictions) {
  const double cut = Cut(data, predictions);
  const PersistentOutliers persistent(data, predictions, cut);
  std::vector<float> trust;
  trust.reserve(data.examples().size());
  for (int g = 0; g < data.groups(); ++g) {
    for (const TrainingSet::Example& seen : data.ExamplesOf(g)) {
      const double error = ErrorOf(seen, predictions[g]);
      const double cuts = cut > 0 ? std::abs(error) / cut : 0;
      const bool believed = cuts <= 1 || (cuts <= kBelievableCuts && persistent.Explain(g, error));
      trust.push_back(believed             ? 1
                      : cuts > kCutsToDrop ? 0
                                           : static_cast<float>(std::pow(cuts, kPowerOfDoubt)));
    }
  }
  return trust;
}

std::vector<float> Trust(const TrainingSet& data) { return Trust(data, MedianForAll(data)); }

RobustGroupStats SummariseGroups(const TrainingSet& data, const std::vector<double>& predictions) {
  const std::vector<float> trust = Trust(data, predictions);
  const float* next_trust = trust.data();
  RobustGroupStats stats{std::vector<double>(data.groups()), predictions};
  for (int g = 0; g < data.groups(); ++g) {
    WeightedMean group;
    WeightedMean meeting;
    for (const TrainingSet::Example& seen : data.ExamplesOf(g)) {
      if (!seen.shares_meeting) meeting = {};
      const double share = static_cast<double>(seen.fade) * *next_trust++;
      if (share == 0) continue;
      const double weight = share * seen.weight;
      stats.count += share;
      stats.repeat_raters += meeting.total > 0 ? share : 0;
      stats.scatter += group.Add(seen.happiness, weight);
      stats.meeting_scatter += meeting.Add(seen.happiness, weight);
    }
    stats.weights[g] = group.total;
    if (group.total > 0) stats.means[g] = group.mean;
  }
  return stats;
}

RobustGroupStats SummariseGroups(const TrainingSet& data) {
  return SummariseGroups(data, MedianForAll(data));
}

}  // namespace partita::learn
