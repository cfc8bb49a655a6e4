// A session as it is held in memory.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "absl/container/btree_set.h"
#include "absl/container/flat_hash_map.h"
#include "core/learn/data/record.h"
#include "server/api/member_resolver.h"
#include "server/session/state/rating_index.h"
#include "server/session/state/round_memory.h"
#include "server/store/rows.h"

namespace partita::session {

// Tells one state of a session's Record from another, and so whether a fit is up to date.
struct Revision {
  int64_t uid = 0;
  int64_t basis = 0;       // Goes up when the same ratings would be fitted differently.
  int64_t roster = 0;      // Goes up when members join or leave.
  int64_t attributes = 0;  // Counts the changes to the attributes of members who had ratings.
  int ratings = 0;         // The length of the log.
  int64_t seats = 0;       // The total size of their groups.
  double weight = 0;       // The total weight of the ratings in the log.

  bool operator==(const Revision&) const = default;
};

// A Record with its Revision. A copy shares the ratings' memory with the original and never changes
// with it, so a fit can read a copy while writes go on.
struct Snapshot {
  learn::Record record;
  Revision revision;

  // Every change reaches a record through one of these. Members must be in ascending order.
  void SetSettings(const learn::Settings& settings);
  void SetMembers(const std::vector<store::MemberRow>& members);
  void AddRating(learn::Rating rating, int replaces);
};

// The record of a session, with the indices that calls need. It changes only by Apply, and only
// with what the store has committed, so it is never ahead of the store. Loading a session, catching
// up with another replica and applying this replica's own writes are all the same call.
//
// It is not thread-safe; LiveSession guards it.
class SessionState final : public api::MemberDirectory {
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

  const RoundMemory& round_memory() const { return round_memory_; }

  // Everyone who is or was on the roster, by number.
  const std::vector<store::MemberRow>& members() const { return members_; }

  int numbers_in_use() const override { return static_cast<int>(members_.size()); }
  std::optional<Entry> Find(absl::string_view id) const override;
  bool open() const override { return settings().open_roster; }

  // Gives "[erased]" for an id that has been erased.
  std::string NameOf(int member) const override;

  // Counts of the current ratings: those of groups that `member` was in, and those of proposed
  // groups. A seat is one member of one rated group.
  int64_t RatingsOf(int member) const { return rating_counts_[member]; }
  int64_t ratings_of_rounds() const { return ratings_of_rounds_; }
  int64_t seats() const { return seats_; }

  // The fewest times that anyone on the roster has had to wait.
  int64_t least_waits() const {
    return members_by_waits_.empty() ? 0 : members_by_waits_.begin()->first;
  }

  // About how much memory the session takes, with a fit of it. Cost: constant.
  size_t Bytes() const;

  // Whether it should be loaded anew: because most of its memory goes to replaced ratings, or
  // because it holds ratings that the store has shed.
  bool needs_reload() const;

  // The standing constraints, with each pair in both orders.
  const absl::btree_set<std::pair<int, int>>& kept_apart_pairs() const { return kept_apart_pairs_; }
  std::vector<int> KeptApartFrom(int member) const;

 private:
  absl::Status SetMembers(std::vector<store::MemberRow> members);
  absl::Status SetAttributes(const std::vector<store::MemberRow>& members);
  void CountWaits(const store::MemberRow& member, int sign);
  void AddRating(learn::Rating rating);
  void Count(const learn::Rating& rating, int sign);

  store::SessionRow row_;
  Snapshot now_;
  RatingIndex rating_index_;
  RoundMemory round_memory_;
  std::vector<store::MemberRow> members_;
  absl::flat_hash_map<std::string, int> numbers_;  // By id.
  std::vector<int> rating_counts_;                 // By member.
  int64_t ratings_of_rounds_ = 0;
  int64_t seats_ = 0;
  int64_t replaced_seats_ = 0;
  size_t text_bytes_ = 0;                    // Of the members' ids and attributes.
  std::map<int64_t, int> members_by_waits_;  // How many on the roster have waited so often.
  absl::btree_set<std::pair<int, int>> kept_apart_pairs_;
};

}  // namespace partita::session
