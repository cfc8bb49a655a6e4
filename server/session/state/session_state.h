#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/container/btree_set.h"
#include "absl/container/flat_hash_map.h"
#include "absl/status/status.h"
#include "core/learn/data/record.h"
#include "server/api/session.h"
#include "server/session/state/rating_index.h"
#include "server/store/rows.h"

namespace partita::session {

// Tells one state of a session's Record from another.
struct Revision {
  int64_t uid = 0;
  int64_t basis = 0;   // Goes up when the same ratings would be fitted differently.
  int64_t roster = 0;  // Goes up when members join or leave.
  int ratings = 0;     // The length of the log.
  double weight = 0;   // Of all in the log.

  bool operator==(const Revision&) const = default;
};

// A Record with its Revision.
struct Snapshot {
  learn::Record record;
  Revision revision;

  // The one place where each kind of change reaches a record.
  void SetSettings(const learn::Settings& settings);
  void SetMembers(const std::vector<store::MemberRow>& members);  // Ascending.
  void AddRating(learn::Rating rating, int replaces);
};

// A session in memory. It changes only by Apply, and only with what the store has committed, so it
// is never ahead of the store. Not thread-safe.
class SessionState {
 public:
  SessionState() : rating_index_(now_.record.ratings) {}
  SessionState(const SessionState&) = delete;
  SessionState& operator=(const SessionState&) = delete;

  // After DataLoss the state is unusable.
  absl::Status Apply(store::Changes changes);

  const store::SessionRow& row() const { return row_; }
  const Snapshot& snapshot() const { return now_; }
  const learn::Record& record() const { return now_.record; }
  const learn::Settings& settings() const { return now_.record.settings; }
  const RatingIndex& rating_index() const { return rating_index_; }

  // By number, those who left included.
  const std::vector<store::MemberRow>& members() const { return members_; }
  const store::MemberRow* Find(absl::string_view id) const;
  int64_t RatingsOf(int member) const { return rating_counts_[member]; }
  int64_t ratings_of_rounds() const { return ratings_of_rounds_; }

  int64_t seats() const { return seats_; }

  // Whether most of its memory goes to replaced ratings, which loading it anew would free.
  bool bloated() const;

  // The standing constraints, each pair in both orders.
  const absl::btree_set<std::pair<int, int>>& kept_apart_pairs() const { return kept_apart_pairs_; }
  std::vector<int> KeptApartFrom(int member) const;

  // As rounds and groupings show them.
  std::string NameOf(int member) const;

 private:
  absl::Status SetMembers(std::vector<store::MemberRow> members);
  void AddRating(learn::Rating rating);
  void Count(const learn::Rating& rating, int sign);

  store::SessionRow row_;
  Snapshot now_;
  RatingIndex rating_index_;
  std::vector<store::MemberRow> members_;
  absl::flat_hash_map<std::string, int> numbers_;
  std::vector<int> rating_counts_;
  int64_t ratings_of_rounds_ = 0;
  int64_t seats_ = 0;
  int64_t replaced_seats_ = 0;
  absl::btree_set<std::pair<int, int>> kept_apart_pairs_;
};

}  // namespace partita::session
