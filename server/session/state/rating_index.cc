#include "server/session/state/rating_index.h"

#include "absl/hash/hash.h"

namespace partita::session {
namespace {

// Two unsigned ratings of a group that was never proposed may well be of different meetings.
bool Replaceable(const learn::Rating& rating) {
  return rating.round != 0 || rating.rater != learn::Rating::kNobody || rating.id_hash != 0;
}

}  // namespace

int RatingIndex::Find(const learn::Rating& rating) const {
  const auto found = Replaceable(rating) ? positions_.find(rating) : positions_.end();
  return found == positions_.end() ? learn::RatingLog::kNew : *found;
}

void RatingIndex::Note(const learn::Rating& rating, int position) {
  if (!Replaceable(rating)) return;
  positions_.erase(rating);
  positions_.insert(position);
}

size_t RatingIndex::Hash(const learn::Rating& rating) {
  if (rating.id_hash != 0) return absl::HashOf(rating.id_hash);
  return rating.round != 0 ? absl::HashOf(rating.round, rating.group_index, rating.rater)
                           : absl::HashOf(rating.members, rating.time, rating.rater);
}

bool RatingIndex::Same(const learn::Rating& a, const learn::Rating& b) {
  if (a.id_hash != 0 || b.id_hash != 0) return a.id_hash == b.id_hash;
  if (a.round != b.round || a.rater != b.rater) return false;
  return a.round != 0 ? a.group_index == b.group_index : a.time == b.time && a.members == b.members;
}

}  // namespace partita::session
