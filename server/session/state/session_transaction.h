// The next step of a session while it is being put together, from one write or from several.
#pragma once

#include <map>
#include <string>
#include <utility>
#include <vector>

#include "server/api/session.h"
#include "server/session/state/session_state.h"
#include "server/session/state/stored_form.h"

namespace partita::session {

// It reads as the state would with the step applied, and leaves the state itself alone. Commands
// check everything before they call a setter, so a command that fails leaves no trace here.
class SessionTransaction final : public api::MemberDirectory {
 public:
  // The state must not change while the transaction exists.
  SessionTransaction(const SessionState& state, absl::Time now);

  // The session before the step.
  const SessionState& state() const { return state_; }

  // The session after the step.
  const store::SessionRow& row() const { return changes_.session; }
  const learn::Settings& settings() const { return settings_; }
  api::SessionCounts counts() const;
  int64_t next_round() const { return changes_.session.last_round + 1; }
  int64_t seats() const { return seats_; }  // Ratings that this step replaces are still counted.
  int numbers_in_use() const override { return members_; }
  std::optional<Entry> Find(absl::string_view id) const override;
  std::string NameOf(int member) const override;
  bool open() const override { return settings_.open_roster; }

  // The time that the step is recorded under.
  absl::Time now() const { return now_; }

  void SetSettings(const learn::Settings& settings);
  void SetPair(int a, int b, bool kept_apart);
  void SetRound(const api::NumberedRound& round);
  // Adds a round to those that avoid_repeats remembers, or takes it out if it has been cancelled.
  void Remember(const api::NumberedRound& round);

  // Drops every rating of a group that met before `time`. There are `count` of them, with `seats`.
  void ShedRatings(int64_t time, int64_t count, int64_t seats);

  void SetConverged(bool converged) { changes_.session.converged = converged; }
  void AddReceipt(store::Receipt receipt) { changes_.receipts.push_back(std::move(receipt)); }

  // A member as they will be, and the one way to change someone who has a number already.
  const store::MemberRow& Member(int number) const;
  void SetMember(const store::MemberRow& member);

  // Puts someone on the roster, who is new if `number` is numbers_in_use(). They count as having
  // waited as often as those who have waited least, or they would wait in every round for a while.
  void Join(int number, const std::string& id);

  // Puts on the roster those who arrived while `resolver` looked up a call's ids.
  void Enrol(const api::MemberResolver& resolver);

  // Returns whether the rating replaces an earlier one. One that is `of_a_new_meeting` does so only
  // by its id, and then keeps the earlier time. Otherwise its time moves on by some microseconds.
  bool AddRating(learn::Rating rating, bool of_a_new_meeting);

  const std::vector<int>& replaced_positions() const { return replaced_; }
  bool has_shed() const { return changes_.shed_feedback_before.has_value(); }
  const learn::RatingLog& new_ratings() const { return ratings_; }
  bool touches_settings() const { return row().settings != state_.row().settings; }

  // Whether anything that estimates depend on has changed.
  bool touches_record() const {
    return touches_settings() || touches_roster_ || ratings_.size() > 0;
  }

  // A copy of the state's snapshot as it will be. Cost: linear in the members.
  Snapshot Preview() const;

  // Ends the transaction, and returns the rows to store.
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
  bool touches_roster_ = false;
  int64_t delay_ = 0;  // The microseconds by which the last rating was moved on.
  std::map<int, store::MemberRow> changed_members_;
  absl::flat_hash_map<std::string, int> new_ids_;
  std::map<std::pair<int, int>, bool> changed_pairs_;
  learn::RatingLog ratings_;
  RatingIndex rating_index_;
  std::vector<int> replaced_;  // For each new rating, a position in the log as it will be, or kNew.
};

}  // namespace partita::session
