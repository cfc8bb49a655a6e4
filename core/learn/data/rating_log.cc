#include "core/learn/data/rating_log.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace partita::learn {

void RatingLog::Append(Rating rating, int replaces) {
  tail_.push_back({std::move(rating), replaces});
  ++size_;
  current_ += replaces == kNew ? 1 : 0;
  if (tail_.size() < kChunk) return;
  tail_.shrink_to_fit();
  full_.push_back(std::make_shared<const std::vector<Entry>>(std::exchange(tail_, {})));
}

std::vector<int> RatingLog::PositionsFrom(int first) const {
  std::vector<int> positions(size_ - first);
  std::iota(positions.begin(), positions.end(), first);
  return positions;
}

std::vector<int> RatingLog::Current() const {
  std::vector<bool> superseded(size_);
  std::vector<int> positions;
  positions.reserve(current_);
  for (int position = size_ - 1; position >= 0; --position) {
    if (!superseded[position]) positions.push_back(position);
    if (const int older = EntryAt(position).replaces; older != kNew) superseded[older] = true;
  }
  std::reverse(positions.begin(), positions.end());
  return positions;
}

}  // namespace partita::learn
