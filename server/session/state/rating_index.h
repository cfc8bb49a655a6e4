#pragma once

#include <cstddef>

#include "absl/container/flat_hash_set.h"
#include "core/learn/data/rating_log.h"

namespace partita::session {

// Finds the rating in a log that a new one would replace: the one with its id, or else the same
// rater's rating of the same meeting. It holds only positions, which is 5 bytes or so a rating.
class RatingIndex {
 public:
  explicit RatingIndex(const learn::RatingLog& log) : positions_(0, Slots{&log}, Slots{&log}) {}

  // The position of the rating that `rating` replaces, or RatingLog::kNew.
  int Find(const learn::Rating& rating) const;

  // Takes note of the rating at `position`, which must be `rating` and now stands.
  void Note(const learn::Rating& rating, int position);

  // Starts to fetch what Find will read.
  void Prefetch(const learn::Rating& rating) const { positions_.prefetch(rating); }

  void Reserve(size_t ratings) { positions_.reserve(ratings); }

 private:
  // Hashes and compares ratings, or their positions, by what they are ratings of.
  struct Slots {
    using is_transparent = void;

    const learn::Rating& Of(int position) const { return (*log)[position]; }
    static const learn::Rating& Of(const learn::Rating& rating) { return rating; }

    template <typename T>
    size_t operator()(const T& item) const {
      return Hash(Of(item));
    }
    template <typename A, typename B>
    bool operator()(const A& a, const B& b) const {
      return Same(Of(a), Of(b));
    }

    const learn::RatingLog* log;
  };

  static size_t Hash(const learn::Rating& rating);
  static bool Same(const learn::Rating& a, const learn::Rating& b);

  absl::flat_hash_set<int, Slots, Slots> positions_;
};

}  // namespace partita::session
