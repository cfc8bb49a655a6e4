#include "server/session/state/stored_form.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "server/session/state/stored_json.h"

namespace partita::session {
namespace {

// Numbers are packed as 32 bits each, least significant byte first.
void Put(size_t number, std::string& bytes) {
  for (int shift = 0; shift < 32; shift += 8) bytes.push_back(static_cast<char>(number >> shift));
}

void PutReal(double number, std::string& bytes) {
  const auto bits = std::bit_cast<uint64_t>(number);
  Put(bits, bytes);
  Put(bits >> 32, bytes);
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

  double Real() {
    const uint64_t low = static_cast<uint32_t>(Below(kAny));
    return std::bit_cast<double>(low | uint64_t{static_cast<uint32_t>(Below(kAny))} << 32);
  }

  // Text that follows its length.
  std::string Text() {
    const size_t length = Below(bytes_.size());
    sound_ = sound_ && length <= bytes_.size();
    const absl::string_view text = bytes_.substr(0, length);
    bytes_.remove_prefix(text.size());
    return std::string(text);
  }

  static constexpr size_t kAny = size_t{1} << 32;

 private:
  absl::string_view bytes_;
  bool sound_ = true;
};

// The flags of a round's details, and of each group's.
enum : int { kTookTurns = 1, kHasFigures = 2, kOptimal = 4, kRandom = 8 };
enum : int { kHoldout = 1, kHasCandidate = 2, kHasPrediction = 4, kHasLabel = 8 };

std::string Pack(const api::RoundDetails& details) {
  std::string bytes;
  if (details.groups.empty() && !details.took_turns && !details.random && !details.figures)
    return bytes;
  Put((details.took_turns ? kTookTurns : 0) | (details.random ? kRandom : 0) |
          (details.figures ? kHasFigures : 0) |
          (details.figures && details.figures->optimal ? kOptimal : 0),
      bytes);
  PutReal(details.holdout_share, bytes);
  if (details.figures) {
    PutReal(details.figures->value, bytes);
    PutReal(details.figures->upper_bound, bytes);
  }
  for (const api::GroupDetails& group : details.groups) {
    Put((group.holdout ? kHoldout : 0) | (group.candidate ? kHasCandidate : 0) |
            (group.predicted ? kHasPrediction : 0) | (group.label.empty() ? 0 : kHasLabel),
        bytes);
    Put(group.pool, bytes);
    if (group.candidate) Put(*group.candidate, bytes);
    if (group.predicted) PutReal(*group.predicted, bytes);
    if (!group.label.empty()) Put(group.label.size(), bytes);
    bytes += group.label;
  }
  return bytes;
}

// Returns whether the bytes are sound.
bool Unpack(const std::string& bytes, size_t groups, api::RoundDetails& details) {
  constexpr size_t kLimitOfAnIndex = size_t{1} << 31;
  if (bytes.empty()) return true;
  Unpacker numbers(bytes);
  const int flags = numbers.Below(2 * kRandom);
  details.random = (flags & kRandom) != 0;
  details.took_turns = (flags & kTookTurns) != 0;
  details.holdout_share = numbers.Real();
  if ((flags & kHasFigures) != 0)
    details.figures = api::SearchFigures{numbers.Real(), numbers.Real(), (flags & kOptimal) != 0};
  details.groups.resize(groups);
  for (api::GroupDetails& group : details.groups) {
    const int has = numbers.Below(2 * kHasLabel);
    group.holdout = (has & kHoldout) != 0;
    group.pool = numbers.Below(kLimitOfAnIndex);
    if ((has & kHasCandidate) != 0) group.candidate = numbers.Below(kLimitOfAnIndex);
    if ((has & kHasPrediction) != 0) group.predicted = numbers.Real();
    if ((has & kHasLabel) != 0) group.label = numbers.Text();
  }
  return numbers.sound() && details.holdout_share >= 0 && details.holdout_share <= 1;
}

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
  row.details = Pack(round.details);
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
    const int reason = numbers.Below(static_cast<size_t>(kLastWaitReason) + 1);
    round.assignment.unplaced.push_back({member, static_cast<WaitReason>(reason)});
  }
  if (numbers.sound() && Unpack(row.details, round.assignment.groups.size(), round.details))
    return round;
  return absl::DataLossError(absl::StrCat("round ", row.number, " is malformed"));
}

store::FeedbackRow ToRow(const learn::Rating& rating) {
  store::FeedbackRow row{rating.number, rating.round,     rating.group_index, rating.rater,
                         rating.time,   rating.happiness, rating.weight};
  row.holdout = rating.holdout;
  row.pool = rating.pool;
  row.id_hash = static_cast<int64_t>(rating.id_hash);
  for (const int member : rating.members) Put(member, row.members);
  return row;
}

absl::StatusOr<learn::Rating> FromRow(const store::FeedbackRow& row, size_t members) {
  learn::Rating rating{row.number, row.round,     row.group_index, row.rater,
                       row.time,   row.happiness, row.weight};
  rating.holdout = static_cast<float>(row.holdout);
  rating.pool = row.pool;
  rating.id_hash = static_cast<uint64_t>(row.id_hash);
  Unpacker numbers(row.members);
  while (numbers.left() > 0) rating.members.push_back(numbers.Below(members));
  const auto& group = rating.members;
  const bool ascending =
      std::adjacent_find(group.begin(), group.end(), std::greater_equal<>()) == group.end();
  const bool rater_took_part =
      row.rater == learn::Rating::kNobody || std::count(group.begin(), group.end(), row.rater) > 0;
  if (numbers.sound() && !group.empty() && ascending && rater_took_part &&
      std::abs(row.holdout) <= 1)
    return rating;
  return absl::DataLossError(absl::StrCat("rating ", row.number, " is malformed"));
}

std::string ToText(const learn::Attributes& attributes) {
  return attributes.empty() ? "" : Encode(attributes);
}

absl::StatusOr<learn::Attributes> AttributesOf(const store::MemberRow& member) {
  return member.attributes.empty() ? learn::Attributes()
                                   : Decode<learn::Attributes>(member.attributes);
}

}  // namespace partita::session
