#include "server/session/state/session_transaction.h"

#include <algorithm>
#include <utility>

namespace partita {

Draft::Draft(const Image& image, absl::Time now)
    : image_(image),
      now_(now),
      settings_(image.settings()),
      changes_{.session = image.row()},
      members_(static_cast<int>(image.members().size())),
      pair_count_(std::ssize(image.foes()) / 2),
      seats_(image.seats()),
      ledger_(ratings_) {
  ++changes_.session.version;
  changes_.session.update_time = absl::ToUnixMicros(now);
  changes_.session.feedback_count = image.record().ratings.standing();
}

const MemberRow* Draft::Find(absl::string_view id) const {
  if (const auto added = new_ids_.find(id); added != new_ids_.end())
    return &changed_members_.at(added->second);
  const MemberRow* stored = image_.Find(id);
  const auto changed =
      stored == nullptr ? changed_members_.end() : changed_members_.find(stored->number);
  return changed == changed_members_.end() ? stored : &changed->second;
}

std::string Draft::NameOf(int member) const {
  return member < std::ssize(image_.members()) ? image_.NameOf(member)
                                               : changed_members_.at(member).id;
}

Tally Draft::tally() const {
  return {.member_count = row().member_count,
          .round_count = row().last_round,
          .feedback_count = row().feedback_count,
          .pair_count = pair_count_,
          .converged = row().converged};
}

void Draft::SetSettings(const Settings& settings) {
  settings_ = settings;
  changes_.session.settings = Encode(settings);
}

void Draft::SetMember(const MemberRow& member) {
  bool was_active = false;
  if (member.number == members_) {
    new_ids_[member.id] = members_++;
  } else {
    const auto changed = changed_members_.find(member.number);
    was_active =
        (changed != changed_members_.end() ? changed->second : image_.members()[member.number])
            .active;
  }
  changes_.session.member_count += (member.active ? 1 : 0) - (was_active ? 1 : 0);
  changed_members_[member.number] = member;
}

void Draft::SetPair(int a, int b, bool kept_apart) {
  const std::pair<int, int> pair = std::minmax(a, b);
  const auto changed = changed_pairs_.find(pair);
  if (kept_apart ==
      (changed != changed_pairs_.end() ? changed->second : image_.foes().contains(pair)))
    return;
  changed_pairs_[pair] = kept_apart;
  pair_count_ += kept_apart ? 1 : -1;
}

void Draft::SetRound(const NumberedRound& round) {
  changes_.rounds.push_back(ToRow(round));
  changes_.session.last_round = std::max(changes_.session.last_round, round.id);
}

bool Draft::AddRating(Rating rating, bool of_a_new_meeting) {
  while (of_a_new_meeting && (ledger_.Find(rating) != RatingLog::kNew ||
                              image_.ledger().Find(rating) != RatingLog::kNew)) {
    rating.time += ++delay_;
  }
  seats_ += std::ssize(rating.members);
  const RatingLog& stored = image_.record().ratings;
  const int recent = ledger_.Find(rating);
  const int older =
      recent != RatingLog::kNew ? stored.size() + recent : image_.ledger().Find(rating);
  if (older == RatingLog::kNew) {
    ++changes_.session.feedback_count;
  } else {
    changes_.superseded_feedback.push_back(recent != RatingLog::kNew ? ratings_[recent].number
                                                                     : stored[older].number);
  }
  rating.number = ++changes_.session.last_feedback;
  changes_.feedback.push_back(ToRow(rating));
  replaced_.push_back(older);
  ratings_.Append(std::move(rating));
  ledger_.Note(ratings_[ratings_.size() - 1], ratings_.size() - 1);
  return older != RatingLog::kNew;
}

std::vector<MemberRow> Draft::ChangedMembers() const {
  std::vector<MemberRow> rows;
  for (const auto& [number, member] : changed_members_) rows.push_back(member);
  return rows;
}

Snapshot Draft::Preview() const {
  Snapshot preview = image_.snapshot();
  if (touches_settings()) preview.SetSettings(settings_);
  preview.SetMembers(ChangedMembers());
  for (int i = 0; i < ratings_.size(); ++i) preview.AddRating(ratings_[i], replaced_[i]);
  return preview;
}

Changes& Draft::Finish() {
  changes_.members = ChangedMembers();
  for (const auto& [pair, active] : changed_pairs_)
    changes_.pairs.push_back({pair.first, pair.second, active});
  return changes_;
}

}  // namespace partita
