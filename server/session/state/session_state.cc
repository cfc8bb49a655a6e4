#include "server/session/state/session_state.h"

#include <algorithm>

#include "base/random.h"
#include "base/status_macros.h"
#include "server/api/limits.h"
#include "server/session/state/stored_form.h"

namespace partita {

void Snapshot::SetSettings(const Settings& settings) {
  record.settings = settings;
  ++stamp.basis;
}

void Snapshot::SetMembers(const std::vector<MemberRow>& members) {
  if (members.empty()) return;
  std::vector<int>& roster = record.roster;
  const std::vector<int> later(std::lower_bound(roster.begin(), roster.end(), members[0].number),
                               roster.end());
  roster.resize(roster.size() - later.size());
  auto next = later.begin();
  for (const MemberRow& member : members) {
    const uint64_t key = member.id.empty() ? Mix(member.number, 0) : Fingerprint(member.id);
    if (member.number == std::ssize(record.keys)) record.keys.push_back(key);
    if (std::exchange(record.keys[member.number], key) != key) ++stamp.basis;
    for (; next != later.end() && *next <= member.number; ++next) {
      if (*next != member.number) roster.push_back(*next);
    }
    if (member.active) roster.push_back(member.number);
  }
  roster.insert(roster.end(), next, later.end());
  ++stamp.roster;
}

void Snapshot::AddRating(Rating rating, int replaces) {
  stamp.weight += rating.weight;
  record.ratings.Append(std::move(rating), replaces);
  ++stamp.ratings;
}

absl::Status Image::Apply(Changes changes) {
  if (changes.session.settings != row_.settings) {
    ASSIGN_OR_RETURN(const Settings settings, Decode<Settings>(changes.session.settings));
    if (!CheckRanges(settings).ok()) return absl::DataLossError("the stored config is malformed");
    now_.SetSettings(settings);
  }
  row_ = std::move(changes.session);
  now_.stamp.uid = row_.uid;
  RETURN_IF_ERROR(SetMembers(std::move(changes.members)));
  for (const PairRow& pair : changes.pairs) {
    if (std::min(pair.first, pair.second) < 0 ||
        std::max(pair.first, pair.second) >= std::ssize(members_)) {
      return absl::DataLossError("a stored constraint is malformed");
    }
    for (const auto& foes :
         {std::pair(pair.first, pair.second), std::pair(pair.second, pair.first)}) {
      foes_.erase(foes);
      if (pair.active) foes_.insert(foes);
    }
  }
  if (record().ratings.size() == 0) ledger_.Reserve(changes.feedback.size());
  for (; !changes.feedback.empty(); changes.feedback.pop_front()) {
    ASSIGN_OR_RETURN(Rating rating, FromRow(changes.feedback.front(), members_.size()));
    AddRating(std::move(rating));
  }
  return absl::OkStatus();
}

absl::Status Image::SetMembers(std::vector<MemberRow> members) {
  for (const MemberRow& member : members) {
    if (member.number < 0 || member.number > std::ssize(members_))
      return absl::DataLossError("a stored member is missing");
    if (member.number == std::ssize(members_)) members_.emplace_back();
  }
  rating_counts_.resize(members_.size());
  now_.SetMembers(members);
  for (MemberRow& member : members) {
    const int number = member.number;
    numbers_.erase(members_[number].id);
    if (!member.id.empty()) numbers_[member.id] = number;
    members_[number] = std::move(member);
  }
  return absl::OkStatus();
}

bool Image::bloated() const {
  return replaced_seats_ > std::max<int64_t>(seats_, kMostSeatsInBatch / 4);
}

void Image::AddRating(Rating rating) {
  const RatingLog& log = record().ratings;
  const int replaces = ledger_.Find(rating);
  if (replaces != RatingLog::kNew) Count(log[replaces], -1);
  Count(rating, 1);
  now_.AddRating(std::move(rating), replaces);
  ledger_.Note(log[log.size() - 1], log.size() - 1);
}

void Image::Count(const Rating& rating, int sign) {
  for (const int member : rating.members) rating_counts_[member] += sign;
  ratings_of_rounds_ += rating.round != 0 ? sign : 0;
  seats_ += sign * std::ssize(rating.members);
  replaced_seats_ += sign < 0 ? std::ssize(rating.members) : 0;
}

const MemberRow* Image::Find(absl::string_view id) const {
  const auto found = numbers_.find(id);
  return found == numbers_.end() ? nullptr : &members_[found->second];
}

std::vector<int> Image::FoesOf(int member) const {
  std::vector<int> foes;
  for (auto it = foes_.lower_bound({member, 0}); it != foes_.end() && it->first == member; ++it) {
    foes.push_back(it->second);
  }
  return foes;
}

std::string Image::NameOf(int member) const {
  const bool has_id = member < std::ssize(members_) && !members_[member].id.empty();
  return has_id ? members_[member].id : kErasedId;
}

Lineup NameAll(const Grouping& seating, const Namer& name) {
  Lineup lineup;
  lineup.groups.reserve(seating.groups.size());
  for (const Group& group : seating.groups) {
    Ids& ids = lineup.groups.emplace_back();
    for (const int member : group) ids.push_back(name(member));
  }
  for (const Unplaced& unplaced : seating.unplaced)
    lineup.unplaced.push_back({name(unplaced.member), unplaced.reason});
  return lineup;
}

}  // namespace partita
