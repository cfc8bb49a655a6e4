#include "server/session/state/session_state.h"

#include <algorithm>

#include "base/random.h"
#include "base/status_macros.h"
#include "server/api/limits.h"
#include "server/session/state/stored_form.h"
#include "server/session/state/stored_json.h"

namespace partita::session {

void Snapshot::SetSettings(const learn::Settings& settings) {
  record.settings = settings;
  ++revision.basis;
}

void Snapshot::SetMembers(const std::vector<store::MemberRow>& members) {
  std::vector<int>& roster = record.roster;
  const auto key_of = [](const store::MemberRow& member) {
    return member.id.empty() ? Mix(member.number, 0) : Fingerprint(member.id);
  };
  const auto is_as_before = [&](const store::MemberRow& member) {
    return member.number < std::ssize(record.keys) &&
           record.keys[member.number] == key_of(member) &&
           std::binary_search(roster.begin(), roster.end(), member.number) == member.active;
  };
  if (std::all_of(members.begin(), members.end(), is_as_before)) return;
  const std::vector<int> later(std::lower_bound(roster.begin(), roster.end(), members[0].number),
                               roster.end());
  roster.resize(roster.size() - later.size());
  auto next = later.begin();
  for (const store::MemberRow& member : members) {
    const uint64_t key = key_of(member);
    if (member.number == std::ssize(record.keys)) record.keys.push_back(key);
    if (std::exchange(record.keys[member.number], key) != key) ++revision.basis;
    for (; next != later.end() && *next <= member.number; ++next) {
      if (*next != member.number) roster.push_back(*next);
    }
    if (member.active) roster.push_back(member.number);
  }
  roster.insert(roster.end(), next, later.end());
  ++revision.roster;
}

void Snapshot::AddRating(learn::Rating rating, int replaces) {
  revision.weight += rating.weight;
  revision.seats += std::ssize(rating.members);
  record.ratings.Append(std::move(rating), replaces);
  ++revision.ratings;
}

absl::Status SessionState::Apply(store::Changes changes) {
  if (changes.session.settings != row_.settings) {
    ASSIGN_OR_RETURN(const learn::Settings settings,
                     Decode<learn::Settings>(changes.session.settings));
    if (!learn::CheckRanges(settings).ok())
      return absl::DataLossError("the stored config is malformed");
    now_.SetSettings(settings);
  }
  row_ = std::move(changes.session);
  now_.revision.uid = row_.uid;
  RETURN_IF_ERROR(SetMembers(std::move(changes.members)));
  for (const store::PairRow& pair : changes.pairs) {
    if (std::min(pair.first, pair.second) < 0 ||
        std::max(pair.first, pair.second) >= std::ssize(members_)) {
      return absl::DataLossError("a stored constraint is malformed");
    }
    for (const auto& ordered :
         {std::pair(pair.first, pair.second), std::pair(pair.second, pair.first)}) {
      kept_apart_pairs_.erase(ordered);
      if (pair.active) kept_apart_pairs_.insert(ordered);
    }
  }
  for (const store::RoundRow& row : changes.remembered_rounds) {
    ASSIGN_OR_RETURN(api::NumberedRound round,
                     row.assignment.empty() ? api::NumberedRound() : FromRow(row, members_.size()));
    round_memory_.Set(row.number, std::move(round.assignment.groups));
  }
  round_memory_.Trim(settings().avoid_repeats);
  if (record().ratings.size() == 0) rating_index_.Reserve(changes.feedback.size());
  // Ratings are decoded a few at a time, so that their places in memory are fetched side by side.
  constexpr size_t kRatingsAtATime = 16;
  for (std::vector<learn::Rating> ratings; !changes.feedback.empty(); ratings.clear()) {
    for (; !changes.feedback.empty() && ratings.size() < kRatingsAtATime;
         changes.feedback.pop_front()) {
      ASSIGN_OR_RETURN(ratings.emplace_back(), FromRow(changes.feedback.front(), members_.size()));
      rating_index_.Prefetch(ratings.back());
      for (const int member : ratings.back().members) __builtin_prefetch(&rating_counts_[member]);
    }
    for (learn::Rating& rating : ratings) AddRating(std::move(rating));
  }
  return absl::OkStatus();
}

absl::Status SessionState::SetMembers(std::vector<store::MemberRow> members) {
  for (const store::MemberRow& member : members) {
    if (member.number < 0 || member.number > std::ssize(members_))
      return absl::DataLossError("a stored member is missing");
    if (member.number == std::ssize(members_)) members_.push_back({.active = false});
  }
  rating_counts_.resize(members_.size());
  if (numbers_.empty()) numbers_.reserve(members.size());
  now_.SetMembers(members);
  RETURN_IF_ERROR(SetAttributes(members));
  for (store::MemberRow& member : members) {
    constexpr int kLookAhead = 8;
    if (&members.back() - &member >= kLookAhead) numbers_.prefetch((&member + kLookAhead)->id);
    const int number = member.number;
    if (!members_[number].id.empty()) numbers_.erase(members_[number].id);
    text_bytes_ += member.id.size() + member.attributes.size() - members_[number].id.size() -
                   members_[number].attributes.size();
    CountWaits(members_[number], -1);
    CountWaits(member, 1);
    if (!member.id.empty()) numbers_[member.id] = number;
    members_[number] = std::move(member);
  }
  return absl::OkStatus();
}

absl::Status SessionState::SetAttributes(const std::vector<store::MemberRow>& members) {
  std::shared_ptr<learn::AttributeTable> table;
  for (const store::MemberRow& member : members) {
    if (member.attributes == members_[member.number].attributes) continue;
    ASSIGN_OR_RETURN(const learn::Attributes attributes, AttributesOf(member));
    if (table == nullptr) table = std::make_shared<learn::AttributeTable>(*record().attributes);
    table->Set(member.number, attributes);
    now_.revision.attributes += RatingsOf(member.number) > 0 ? 1 : 0;
  }
  if (table == nullptr) return absl::OkStatus();
  now_.record.attributes = std::move(table);
  return absl::OkStatus();
}

void SessionState::CountWaits(const store::MemberRow& member, int sign) {
  if (member.active && (members_by_waits_[member.waits] += sign) == 0)
    members_by_waits_.erase(member.waits);
}

// Each figure is the sum of the sizes of the structures that hold such an item, rounded up. An id
// is held twice, and a fit's copy of the ratings shares all but its last chunk.
size_t SessionState::Bytes() const {
  constexpr size_t kBytesOfASession = 200'000;
  constexpr size_t kBytesOfAMember = 250;
  constexpr size_t kBytesOfARating = sizeof(learn::Rating) + 24;
  constexpr size_t kBytesOfARememberedSeat = 40;
  return kBytesOfASession + kBytesOfARememberedSeat * round_memory_.seats() +
         kBytesOfAMember * members_.size() + 2 * text_bytes_ +
         kBytesOfARating * record().ratings.size() + sizeof(int) * (seats_ + replaced_seats_) +
         2 * sizeof(std::pair<int, int>) * kept_apart_pairs_.size();
}

bool SessionState::needs_reload() const {
  return record().ratings.current() > row_.feedback_count ||
         replaced_seats_ > std::max<int64_t>(seats_, api::kMostSeatsInBatch / 4);
}

void SessionState::AddRating(learn::Rating rating) {
  const learn::RatingLog& log = record().ratings;
  const int replaces = rating_index_.Find(rating);
  if (replaces != learn::RatingLog::kNew) Count(log[replaces], -1);
  Count(rating, 1);
  now_.AddRating(std::move(rating), replaces);
  rating_index_.Note(log[log.size() - 1], log.size() - 1);
}

void SessionState::Count(const learn::Rating& rating, int sign) {
  for (const int member : rating.members) rating_counts_[member] += sign;
  ratings_of_rounds_ += rating.round != 0 ? sign : 0;
  seats_ += sign * std::ssize(rating.members);
  replaced_seats_ += sign < 0 ? std::ssize(rating.members) : 0;
}

std::optional<SessionState::Entry> SessionState::Find(absl::string_view id) const {
  const auto found = numbers_.find(id);
  if (found == numbers_.end()) return std::nullopt;
  return Entry{found->second, members_[found->second].active};
}

std::vector<int> SessionState::KeptApartFrom(int member) const {
  std::vector<int> others;
  for (auto it = kept_apart_pairs_.lower_bound({member, 0});
       it != kept_apart_pairs_.end() && it->first == member; ++it) {
    others.push_back(it->second);
  }
  return others;
}

std::string SessionState::NameOf(int member) const {
  const bool has_id = member < std::ssize(members_) && !members_[member].id.empty();
  return has_id ? members_[member].id : api::kErasedId;
}

}  // namespace partita::session
