#include "server/session/state/stored_form.h"

#include <algorithm>
#include <any>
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

// The stored name of each field. Reading leaves a field that is not stored at its default.
void Fields(Settings& value, auto field) {
  field("group_size", value.group_size);
  field("objective", value.objective);
  field("remainder", value.remainder);
  field("strategy", value.strategy);
  field("model", value.model);
  field("tolerance", value.tolerance);
  field("delta", value.delta);
  field("max_shortfall", value.max_shortfall);
  field("noise_bound", value.noise_bound);
  field("seed", value.seed);
  field("open_roster", value.open_roster);
  field("half_life", value.half_life);
}

void Fields(SessionCounts& value, auto field) {
  field("accepted", value.accepted);
  field("replaced", value.replaced);
  field("member_count", value.member_count);
  field("round_count", value.round_count);
  field("feedback_count", value.feedback_count);
  field("pair_count", value.pair_count);
  field("converged", value.converged);
}

void Fields(Convergence& value, auto field) {
  field("converged", value.converged);
  field("confidence", value.confidence);
  field("tolerance", value.tolerance);
  field("shortfall", value.shortfall);
}

void Fields(ValidationReport& value, auto field) {
  field("signal", value.signal);
  field("predictive_r2", value.predictive_r2);
  field("random_value", value.random_value);
  field("expected_gain", value.expected_gain);
}

void Fields(LearningStatus& value, auto field) {
  field("progress", value.convergence);
  field("outlook", value.validation);
  field("noise", value.noise);
  field("rounds_to_go", value.rounds_to_go);
  field("try_low_rank", value.try_low_rank);
  field("summary", value.summary);
}

void Fields(SessionView& value, auto field) {
  field("settings", value.settings);
  field("tally", value.counts);
  field("feedback_pending", value.feedback_pending);
  field("create_time", value.create_time);
  field("update_time", value.update_time);
  field("standing", value.status);
}

template <typename T>
concept Stored = requires(T& value, void (*field)(const char*, std::any)) {
  Fields(value, field);
};

template <Stored T>
void to_json(nlohmann::json& out, T value) {
  Fields(value, [&](const char* name, const auto& field) { out[name] = field; });
}

template <Stored T>
void from_json(const nlohmann::json& in, T& value) {
  Fields(value, [&](const char* name, auto& field) {
    if (in.contains(name)) in.at(name).get_to(field);
  });
}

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
template std::string Encode(const SessionCounts&);
template std::string Encode(const SessionView&);
template absl::StatusOr<Settings> Decode(const std::string&);
template absl::StatusOr<SessionCounts> Decode(const std::string&);
template absl::StatusOr<SessionView> Decode(const std::string&);

RoundRow ToRow(const NumberedRound& round) {
  RoundRow row{.number = round.id, .cancelled = round.cancelled, .create_time = round.create_time};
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

absl::StatusOr<NumberedRound> FromRow(const RoundRow& row, size_t members) {
  NumberedRound round{.id = row.number, .cancelled = row.cancelled, .create_time = row.create_time};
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
