// A session's ratings in memory, in the order in which they arrived.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "absl/container/inlined_vector.h"

namespace partita::learn {

// One piece of feedback.
struct Rating {
  static constexpr int kNobody = -1;

  int64_t number = 0;  // Counts up within a session, from 1.
  int64_t round = 0;   // 0 for a group that was never proposed.
  int32_t group_index = 0;
  int32_t rater = kNobody;
  int64_t time = 0;  // When the group met, in microseconds since the Unix epoch.
  double happiness = 0;
  double weight = 1;
  absl::InlinedVector<int, 4> members;  // Ascending.

  // If the session had a holdout when the group was proposed, its share: above 0 for a group that
  // was chosen for happiness, and negated for one of the holdout. Otherwise it is 0.
  float holdout = 0;
  int32_t pool = 0;      // The index, in its round, of the pool that the group came from.
  uint64_t id_hash = 0;  // A hash of the id that the caller gave the rating, or 0.
};

// Ratings in order of arrival. A copy shares nearly all its memory with the original and never
// changes with it, so a fit can read one while calls go on appending to the other.
class RatingLog {
 public:
  static constexpr int kNew = -1;

  // `replaces` is the position of the rating that this one supersedes, or kNew.
  void Append(Rating rating, int replaces = kNew);

  // Positions in use, those of superseded ratings included.
  int size() const { return size_; }

  // Ratings that have not been replaced.
  int current() const { return current_; }

  const Rating& operator[](int position) const { return EntryAt(position).rating; }

  // The positions of the current ratings, ascending.
  std::vector<int> Current() const;

  // Every position from `first` to the end, whether its rating is current or not.
  std::vector<int> PositionsFrom(int first) const;

 private:
  static constexpr int kChunk = 256;

  struct Entry {
    Rating rating;
    int replaces;
  };

  const Entry& EntryAt(int position) const {
    const auto chunk = static_cast<size_t>(position / kChunk);
    return (chunk < full_.size() ? *full_[chunk] : tail_)[position % kChunk];
  }

  std::vector<std::shared_ptr<const std::vector<Entry>>> full_;
  std::vector<Entry> tail_;
  int size_ = 0;
  int current_ = 0;
};

}  // namespace partita::learn
