#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "server/session/state/session_state.h"
#include "server/session/state/stored_form.h"

namespace partita::session {

// The next step of a session while it is being put together, from one write or several. It reads
// as the state would with the step applied, and leaves the state itself alone.
class SessionTransaction {
 public:
  SessionTransaction(const SessionState& state, absl::Time now);

  const SessionState& state() const { return state_; }
  const learn::Settings& settings() const { return settings_; }
  absl::Time now() const { return now_; }

  const store::MemberRow* Find(absl::string_view id) const;
  std::string NameOf(int member) const;
  int members() const { return members_; }  // Those who left included.
  int64_t next_round() const { return changes_.session.last_round + 1; }

  // Its `converged` is as last set.
  api::SessionCounts counts() const;

  void SetSettings(const learn::Settings& settings);
  void SetMember(const store::MemberRow& member);  // A new one must have the number members().
  void SetPair(int a, int b, bool kept_apart);
  void SetRound(const NumberedRound& round);
  void SetConverged(bool converged) { changes_.session.converged = converged; }
  void AddReceipt(store::Receipt receipt) { changes_.receipts.push_back(std::move(receipt)); }

  // Returns whether it replaces an earlier rating. One that is `of_a_new_meeting` never does: its
  // time moves on by some microseconds instead.
  bool AddRating(learn::Rating rating, bool of_a_new_meeting);
  int64_t seats() const { return seats_; }  // In all the ratings; replaced ones may be counted.

  // Whether anything that estimates depend on has changed.
  bool touches_record() const {
    return touches_settings() || !changed_members_.empty() || ratings_.size() > 0;
  }
  const learn::RatingLog& new_ratings() const { return ratings_; }
  bool touches_settings() const { return row().settings != state_.row().settings; }

  // A copy of the state's snapshot as it will be.
  Snapshot Preview() const;

  // The session's row afterwards.
  const store::SessionRow& row() const { return changes_.session; }

  // Ends the transaction.
  store::Changes& Finish();

 private:
  std::vector<store::MemberRow> ChangedMembers() const;

  const SessionState& state_;
  absl::Time now_;
  learn::Settings settings_;
  store::Changes changes_;
  int members_;
  int64_t pair_count_;
  int64_t seats_;
  int64_t delay_ = 0;
  std::map<int, store::MemberRow> changed_members_;
  absl::flat_hash_map<std::string, int> new_ids_;
  std::map<std::pair<int, int>, bool> changed_pairs_;
  learn::RatingLog ratings_;
  RatingIndex rating_index_;
  std::vector<int> replaced_;  // For each, a position in the state's log as it will be, or kNew.
};

}  // namespace partita::session
