#include "server/session/state/session_transaction.h"

#include <algorithm>
#include <utility>

#include "server/session/state/stored_json.h"

namespace partita::session {

SessionTransaction::SessionTransaction(const SessionState& state, absl::Time now)
    : state_(state),
      now_(now),
      settings_(state.settings()),
      changes_{.session = state.row()},
      members_(static_cast<int>(state.members().size())),
      pair_count_(std::ssize(state.kept_apart_pairs()) / 2),
      seats_(state.seats()),
      rating_index_(ratings_) {
  ++changes_.session.version;
  changes_.session.update_time = absl::ToUnixMicros(now);
  changes_.session.feedback_count = state.record().ratings.current();
}

std::optional<SessionTransaction::Entry> SessionTransaction::Find(absl::string_view id) const {
  const auto added = new_ids_.find(id);
  std::optional<Entry> entry = added != new_ids_.end() ? Entry{added->second} : state_.Find(id);
  const auto changed = entry ? changed_members_.find(entry->number) : changed_members_.end();
  if (changed != changed_members_.end()) entry->present = changed->second.active;
  return entry;
}

void SessionTransaction::Enrol(const api::MemberResolver& resolver) {
  for (const auto& [number, id] : resolver.arrivals()) Join(number, id);
}

std::string SessionTransaction::NameOf(int member) const {
  return member < std::ssize(state_.members()) ? state_.NameOf(member)
                                               : changed_members_.at(member).id;
}

api::SessionCounts SessionTransaction::counts() const {
  return {.member_count = row().member_count,
          .round_count = row().last_round,
          .feedback_count = row().feedback_count,
          .pair_count = pair_count_,
          .converged = row().converged};
}

void SessionTransaction::SetSettings(const learn::Settings& settings) {
  settings_ = settings;
  changes_.session.settings = Encode(settings);
}

const store::MemberRow& SessionTransaction::Member(int number) const {
  const auto changed = changed_members_.find(number);
  return changed != changed_members_.end() ? changed->second : state_.members()[number];
}

void SessionTransaction::SetMember(const store::MemberRow& member) {
  const store::MemberRow& before = Member(member.number);
  changes_.session.member_count += (member.active ? 1 : 0) - (before.active ? 1 : 0);
  touches_roster_ = touches_roster_ || member.active != before.active || member.id != before.id;
  changed_members_[member.number] = member;
}

void SessionTransaction::Join(int number, const std::string& id) {
  if (number == members_) {
    new_ids_[id] = members_++;
    changed_members_[number] = {.number = number, .id = id, .active = false};
  }
  store::MemberRow member = Member(number);
  member.active = true;
  member.waits = std::max(member.waits, state_.least_waits());
  SetMember(member);
}

void SessionTransaction::SetPair(int a, int b, bool kept_apart) {
  const std::pair<int, int> pair = std::minmax(a, b);
  const auto changed = changed_pairs_.find(pair);
  if (kept_apart == (changed != changed_pairs_.end() ? changed->second
                                                     : state_.kept_apart_pairs().contains(pair)))
    return;
  changed_pairs_[pair] = kept_apart;
  pair_count_ += kept_apart ? 1 : -1;
}

void SessionTransaction::SetRound(const api::NumberedRound& round) {
  changes_.rounds.push_back(ToRow(round));
  changes_.session.last_round = std::max(changes_.session.last_round, round.id);
}

void SessionTransaction::Remember(const api::NumberedRound& round) {
  changes_.remembered_rounds.push_back(
      round.cancelled ? store::RoundRow{round.id}
                      : ToRow({.id = round.id, .assignment = {round.assignment.groups}}));
}

void SessionTransaction::ShedRatings(int64_t time, int64_t count, int64_t seats) {
  changes_.shed_feedback_before = time;
  changes_.session.feedback_count -= count;
  seats_ -= seats;
}

bool SessionTransaction::AddRating(learn::Rating rating, bool of_a_new_meeting) {
  while (of_a_new_meeting && rating.id_hash == 0 &&
         (rating_index_.Find(rating) != learn::RatingLog::kNew ||
          state_.rating_index().Find(rating) != learn::RatingLog::kNew)) {
    rating.time += ++delay_;
  }
  seats_ += std::ssize(rating.members);
  const learn::RatingLog& stored = state_.record().ratings;
  const int recent = rating_index_.Find(rating);
  const int older = recent != learn::RatingLog::kNew ? stored.size() + recent
                                                     : state_.rating_index().Find(rating);
  if (older == learn::RatingLog::kNew) {
    ++changes_.session.feedback_count;
  } else {
    const learn::Rating& earlier =
        recent != learn::RatingLog::kNew ? ratings_[recent] : stored[older];
    changes_.superseded_feedback.push_back(earlier.number);
    if (of_a_new_meeting) rating.time = earlier.time;
    if (recent == learn::RatingLog::kNew && earlier.time < changes_.shed_feedback_before)
      ++changes_.session.feedback_count;
  }
  rating.number = ++changes_.session.last_feedback;
  changes_.feedback.push_back(ToRow(rating));
  replaced_.push_back(older);
  ratings_.Append(std::move(rating));
  rating_index_.Note(ratings_[ratings_.size() - 1], ratings_.size() - 1);
  return older != learn::RatingLog::kNew;
}

std::vector<store::MemberRow> SessionTransaction::ChangedMembers() const {
  std::vector<store::MemberRow> rows;
  for (const auto& [number, member] : changed_members_) rows.push_back(member);
  return rows;
}

Snapshot SessionTransaction::Preview() const {
  Snapshot preview = state_.snapshot();
  if (touches_settings()) preview.SetSettings(settings_);
  preview.SetMembers(ChangedMembers());
  for (int i = 0; i < ratings_.size(); ++i) preview.AddRating(ratings_[i], replaced_[i]);
  return preview;
}

store::Changes& SessionTransaction::Finish() {
  // The store drops the remembered rounds that the state has already let go of.
  const auto& remembered = state_.round_memory().rounds();
  if ((touches_settings() || !changes_.remembered_rounds.empty()) && !remembered.empty())
    changes_.forget_rounds_before = remembered.begin()->first;
  if (settings_.avoid_repeats == 0 && !remembered.empty())
    changes_.forget_rounds_before = next_round();
  changes_.members = ChangedMembers();
  for (const auto& [pair, active] : changed_pairs_)
    changes_.pairs.push_back({pair.first, pair.second, active});
  return changes_;
}

}  // namespace partita::session
