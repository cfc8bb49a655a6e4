#include "server/session/state/stored_form.h"

#include <algorithm>

#include "absl/strings/str_cat.h"

namespace partita::session {
namespace {

// Numbers are packed as 32 bits each, least significant byte first.
void Put(size_t number, std::string& bytes) {
  for (int shift = 0; shift < 32; shift += 8) bytes.push_back(static_cast<char>(number >> shift));
}

class Unpacker {
 public:
  explicit Unpacker(absl::string_view bytes) : bytes_(bytes) {}

  size_t left() const { return bytes_.size() / 4; }
  bool sound() const { return sound_ && bytes_.empty(); }

  // The next number; 0, and no longer sound, unless there is one and it is below `limit`.
  int Below(size_t limit) {
    uint32_t number = 0;
    sound_ = sound_ && left() > 0;
    for (int i = 0; sound_ && i < 4; ++i)
      number |= uint32_t{static_cast<uint8_t>(bytes_[i])} << (8 * i);
    sound_ = sound_ && number < limit;
    bytes_.remove_prefix(sound_ ? 4 : bytes_.size());
    return sound_ ? static_cast<int>(number) : 0;
  }

 private:
  absl::string_view bytes_;
  bool sound_ = true;
};

}  // namespace

store::RoundRow ToRow(const api::NumberedRound& round) {
  store::RoundRow row{
      .number = round.id, .cancelled = round.cancelled, .create_time = round.create_time};
  Put(round.assignment.groups.size(), row.assignment);
  for (const Group& group : round.assignment.groups) {
    Put(group.size(), row.assignment);
    for (const int member : group) Put(member, row.assignment);
  }
  for (const Unplaced& unplaced : round.assignment.unplaced) {
    Put(unplaced.member, row.assignment);
    Put(static_cast<size_t>(unplaced.reason), row.assignment);
  }
  return row;
}

absl::StatusOr<api::NumberedRound> FromRow(const store::RoundRow& row, size_t members) {
  api::NumberedRound round{
      .id = row.number, .cancelled = row.cancelled, .create_time = row.create_time};
  Unpacker numbers(row.assignment);
  round.assignment.groups.resize(numbers.Below(numbers.left()));
  for (Group& group : round.assignment.groups) {
    group.resize(numbers.Below(numbers.left()));
    for (int& member : group) member = numbers.Below(members);
  }
  while (numbers.left() > 0) {
    const int member = numbers.Below(members);
    const int reason = numbers.Below(static_cast<size_t>(WaitReason::kKeptApart) + 1);
    round.assignment.unplaced.push_back({member, static_cast<WaitReason>(reason)});
  }
  if (numbers.sound()) return round;
  return absl::DataLossError(absl::StrCat("round ", row.number, " is malformed"));
}

store::FeedbackRow ToRow(const learn::Rating& rating) {
  store::FeedbackRow row{rating.number, rating.round,     rating.group_index, rating.rater,
                         rating.time,   rating.happiness, rating.weight};
  for (const int member : rating.members) Put(member, row.members);
  return row;
}

absl::StatusOr<learn::Rating> FromRow(const store::FeedbackRow& row, size_t members) {
  learn::Rating rating{row.number, row.round,     row.group_index, row.rater,
                       row.time,   row.happiness, row.weight};
  Unpacker numbers(row.members);
  while (numbers.left() > 0) rating.members.push_back(numbers.Below(members));
  const auto& group = rating.members;
  const bool ascending =
      std::adjacent_find(group.begin(), group.end(), std::greater_equal<>()) == group.end();
  const bool rater_took_part =
      row.rater == learn::Rating::kNobody || std::count(group.begin(), group.end(), row.rater) > 0;
  if (numbers.sound() && !group.empty() && ascending && rater_took_part) return rating;
  return absl::DataLossError(absl::StrCat("rating ", row.number, " is malformed"));
}

}  // namespace partita::session
