#include "core/learn/validation/wild_ratings.h"

#include <algorithm>
#include <set>
#include <tuple>

#include "core/learn/data/robust_group_stats.h"

namespace partita::learn {

std::vector<int> WildAmong(const Record& record, std::span<const int> positions,
                           const Estimate* estimate) {
  if (positions.empty()) return {};
  const TrainingSet data(record, positions);
  std::vector<double> predictions;
  for (int g = 0; estimate != nullptr && g < data.groups(); ++g)
    predictions.push_back(estimate->Happiness(data.MembersOf(g)).mean);
  const std::vector<float> trust = estimate != nullptr ? Trust(data, predictions) : Trust(data);
  // An example does not know its position, but its group, value and weight tell it well enough.
  std::set<std::tuple<uint64_t, double, float>> doubted;
  const float* next_trust = trust.data();
  for (int g = 0; g < data.groups(); ++g) {
    for (const TrainingSet::Example& seen : data.ExamplesOf(g)) {
      if (*next_trust++ < 0.5) doubted.emplace(data.GroupKey(g), seen.happiness, seen.weight);
    }
  }
  std::vector<int> wild;
  for (size_t i = 0; i < positions.size() && !doubted.empty(); ++i) {
    const Rating& rating = record.ratings[positions[i]];
    if (doubted.contains(
            {record.KeyOf(rating.members), rating.happiness, static_cast<float>(rating.weight)}))
      wild.push_back(positions[i]);
  }
  std::sort(wild.begin(), wild.end());
  return wild;
}

}  // namespace partita::learn
