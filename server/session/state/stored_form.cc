#include "server/session/state/stored_form.h"

#include <algorithm>
#include <functional>
#include <nlohmann/json.hpp>
#include <utility>

#include "absl/strings/str_cat.h"

namespace nlohmann {

template <typename T>
struct adl_serializer<std::optional<T>> {
  static void to_json(json& out, const std::optional<T>& value) {
    if (value) out = *value;
  }
  static void from_json(const json& in, std::optional<T>& value) {
    value = in.is_null() ? std::nullopt : std::optional(in.get<T>());
  }
};

template <>
struct adl_serializer<absl::Duration> {
  static void to_json(json& out, absl::Duration value) { out = absl::ToInt64Microseconds(value); }
  static void from_json(const json& in, absl::Duration& value) {
    value = absl::Microseconds(in.get<int64_t>());
  }
};

}  // namespace nlohmann

namespace partita {

NLOHMANN_JSON_SERIALIZE_ENUM(Objective, {{Objective::kAoA, "aoa"},
                                         {Objective::kMoM, "mom"},
                                         {Objective::kAoM, "aom"},
                                         {Objective::kMoA, "moa"}})
NLOHMANN_JSON_SERIALIZE_ENUM(Remainder,
                             {{Remainder::kUneven, "uneven"}, {Remainder::kFullGroups, "full"}})
NLOHMANN_JSON_SERIALIZE_ENUM(StrategyKind, {{StrategyKind::kExplore, "explore"},
                                            {StrategyKind::kLearnOrder, "learn_order"},
                                            {StrategyKind::kEarn, "earn"}})
NLOHMANN_JSON_SERIALIZE_ENUM(ModelKind,
                             {{ModelKind::kScores, "scores"}, {ModelKind::kLowRank, "low_rank"}})
NLOHMANN_JSON_SERIALIZE_ENUM(Signal, {{Signal::kUnknown, "unknown"},
                                      {Signal::kNone, "none"},
                                      {Signal::kWeak, "weak"},
                                      {Signal::kClear, "clear"}})

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Settings, group_size, objective, remainder,
                                                strategy, model, tolerance, delta, max_shortfall,
                                                noise_bound, seed, open_roster, half_life)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Tally, accepted, replaced, member_count,
                                                round_count, feedback_count, pair_count, converged)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Progress, converged, confidence, tolerance,
                                                shortfall)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Outlook, signal, predictive_r2, random_value,
                                                expected_gain)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Standing, progress, outlook, noise, rounds_to_go,
                                                try_low_rank, summary)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(SessionView, settings, tally, feedback_pending,
                                                create_time, update_time, standing)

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

template <typename T>
std::string Encode(const T& value) {
  return nlohmann::json(value).dump();
}

template <typename T>
absl::StatusOr<T> Decode(const std::string& text) {
  try {
    return nlohmann::json::parse(text).get<T>();
  } catch (const nlohmann::json::exception& error) {
    return absl::DataLossError(
        absl::StrCat("a stored value is malformed (JSON error ", error.id, ")"));
  }
}

template std::string Encode(const Settings&);
template std::string Encode(const Tally&);
template std::string Encode(const SessionView&);
template absl::StatusOr<Settings> Decode(const std::string&);
template absl::StatusOr<Tally> Decode(const std::string&);
template absl::StatusOr<SessionView> Decode(const std::string&);

RoundRow ToRow(const NumberedRound& round) {
  RoundRow row{.number = round.id, .cancelled = round.cancelled, .create_time = round.create_time};
  Put(round.seating.groups.size(), row.seating);
  for (const Group& group : round.seating.groups) {
    Put(group.size(), row.seating);
    for (const int member : group) Put(member, row.seating);
  }
  for (const Unplaced& unplaced : round.seating.unplaced) {
    Put(unplaced.member, row.seating);
    Put(static_cast<size_t>(unplaced.reason), row.seating);
  }
  return row;
}

absl::StatusOr<NumberedRound> FromRow(const RoundRow& row, size_t members) {
  NumberedRound round{.id = row.number, .cancelled = row.cancelled, .create_time = row.create_time};
  Unpacker numbers(row.seating);
  round.seating.groups.resize(numbers.Below(numbers.left()));
  for (Group& group : round.seating.groups) {
    group.resize(numbers.Below(numbers.left()));
    for (int& member : group) member = numbers.Below(members);
  }
  while (numbers.left() > 0) {
    const int member = numbers.Below(members);
    const int reason = numbers.Below(static_cast<size_t>(WaitReason::kKeptApart) + 1);
    round.seating.unplaced.push_back({member, static_cast<WaitReason>(reason)});
  }
  if (numbers.sound()) return round;
  return absl::DataLossError(absl::StrCat("round ", row.number, " is malformed"));
}

FeedbackRow ToRow(const Rating& rating) {
  FeedbackRow row{rating.number, rating.round,     rating.group_index, rating.rater,
                  rating.time,   rating.happiness, rating.weight};
  for (const int member : rating.members) Put(member, row.members);
  return row;
}

absl::StatusOr<Rating> FromRow(const FeedbackRow& row, size_t members) {
  Rating rating{row.number, row.round,     row.group_index, row.rater,
                row.time,   row.happiness, row.weight};
  Unpacker numbers(row.members);
  while (numbers.left() > 0) rating.members.push_back(numbers.Below(members));
  const auto& group = rating.members;
  const bool ascending =
      std::adjacent_find(group.begin(), group.end(), std::greater_equal<>()) == group.end();
  const bool rater_took_part =
      row.rater == Rating::kNobody || std::count(group.begin(), group.end(), row.rater) > 0;
  if (numbers.sound() && !group.empty() && ascending && rater_took_part) return rating;
  return absl::DataLossError(absl::StrCat("rating ", row.number, " is malformed"));
}

}  // namespace partita
