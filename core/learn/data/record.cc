#include "core/learn/data/record.h"

#include <algorithm>
#include <tuple>

#include "base/random.h"

namespace partita::learn {

uint64_t Record::KeyOf(Members group) const {
  uint64_t key = 0;
  for (const int member : group) key += Mix(keys[member], 0);
  return key;
}

std::vector<int> Record::InOrderOfTime() const {
  std::vector<int> positions = ratings.Current();
  std::vector<std::tuple<int64_t, uint64_t, int>> keyed;
  keyed.reserve(positions.size());
  for (const int at : positions)
    keyed.emplace_back(ratings[at].time, KeyOf(ratings[at].members), at);
  std::sort(keyed.begin(), keyed.end());
  for (size_t i = 0; i < keyed.size(); ++i) positions[i] = std::get<2>(keyed[i]);
  return positions;
}

}  // namespace partita::learn
