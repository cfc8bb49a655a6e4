#include "server/session/state/stored_json.h"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <optional>
#include <type_traits>
#include <vector>

#include "absl/strings/str_cat.h"
#include "base/text.h"
#include "core/learn/data/attributes.h"
#include "core/learn/models/registry.h"
#include "server/api/session.h"

namespace partita::session {
namespace {

using Json = nlohmann::json;
using Names = std::vector<std::string>;

// Thrown for the name of an enum value that this build does not have.
struct UnknownName {
  std::string name;
};

// The stored names of each enum's values, in the order of their declaration.
Names NamesOf(Objective /*tag*/) { return {"aoa", "mom", "aom", "moa", "per_member"}; }
Names NamesOf(Remainder /*tag*/) { return {"uneven", "full", "larger"}; }
Names NamesOf(learn::StrategyKind /*tag*/) { return {"explore", "learn_order", "earn"}; }
Names NamesOf(learn::ModelKind /*tag*/) {
  Names names;
  for (const learn::Model& model : learn::AllModels()) names.emplace_back(model.stored_name);
  return names;
}
Names NamesOf(learn::Signal /*tag*/) { return {"unknown", "none", "weak", "clear"}; }

// The stored name of each field. Reading leaves a field that is not stored at its default.
void Fields(learn::Settings& value, auto field) { value.ForEachField(field); }

void Fields(learn::Attributes& value, auto field) {
  field("categories", value.categories);
  field("numbers", value.numbers);
}

void Fields(api::SessionCounts& value, auto field) {
  field("accepted", value.accepted);
  field("replaced", value.replaced);
  field("member_count", value.member_count);
  field("round_count", value.round_count);
  field("feedback_count", value.feedback_count);
  field("pair_count", value.pair_count);
  field("converged", value.converged);
}

void Fields(learn::Convergence& value, auto field) {
  field("converged", value.converged);
  field("confidence", value.confidence);
  field("tolerance", value.tolerance);
  field("shortfall", value.shortfall);
}

void Fields(Interval& value, auto field) {
  field("value", value.value);
  field("low", value.low);
  field("high", value.high);
}

void Fields(learn::ValidationReport& value, auto field) {
  field("signal", value.signal);
  field("predictive_r2", value.predictive_r2);
  field("random_value", value.random_value);
  field("expected_gain", value.expected_gain);
  field("gain_interval", value.gain_interval);
  field("share_of_possible", value.share_of_possible);
  field("measured_gain", value.measured_gain);
}

void Fields(api::LearningStatus& value, auto field) {
  field("progress", value.convergence);
  field("outlook", value.validation);
  field("noise", value.noise);
  field("rounds_to_go", value.rounds_to_go);
  field("suggested_model", value.suggested_model);
  // Format 1 could suggest only the low-rank model, and stored that as a flag.
  bool try_low_rank = false;
  field("try_low_rank", try_low_rank);
  if (try_low_rank) value.suggested_model = learn::ModelKind::kLowRank;
  field("effects", value.effects);
  field("wild_count", value.wild_count);
  field("summary", value.summary);
}

void Fields(api::SessionView& value, auto field) {
  field("settings", value.settings);
  field("tally", value.counts);
  field("feedback_pending", value.feedback_pending);
  field("create_time", value.create_time);
  field("update_time", value.update_time);
  field("standing", value.status);
}

template <typename T>
Json ToJson(T value) {
  if constexpr (std::is_enum_v<T>) {
    return NamesOf(value).at(static_cast<size_t>(value));
  } else if constexpr (std::is_same_v<T, absl::Duration>) {
    return absl::ToInt64Microseconds(value);
  } else if constexpr (requires { value.has_value(); }) {
    return value ? ToJson(*value) : Json();
  } else if constexpr (std::is_constructible_v<Json, T>) {
    return value;
  } else {
    Json object;
    Fields(value, [&](const char* name, const auto& field) { object[name] = ToJson(field); });
    return object;
  }
}

template <typename T>
void FromJson(const Json& json, T& value) {
  if constexpr (std::is_enum_v<T>) {
    const Names names = NamesOf(value);
    const auto found = std::find(names.begin(), names.end(), json.get<std::string>());
    if (found == names.end()) throw UnknownName{json.get<std::string>()};
    value = static_cast<T>(found - names.begin());
  } else if constexpr (std::is_same_v<T, absl::Duration>) {
    value = absl::Microseconds(json.get<int64_t>());
  } else if constexpr (requires { value.has_value(); }) {
    if (!json.is_null()) FromJson(json, value.emplace(typename T::value_type()));
  } else if constexpr (std::is_constructible_v<Json, T>) {
    json.get_to(value);
  } else {
    Fields(value, [&](const char* name, auto& field) {
      if (json.contains(name)) FromJson(json.at(name), field);
    });
  }
}

}  // namespace

template <typename T>
std::string Encode(const T& value) {
  return ToJson(value).dump();
}

template <typename T>
absl::StatusOr<T> Decode(const std::string& text) {
  try {
    T value;
    FromJson(Json::parse(text), value);
    return value;
  } catch (const UnknownName& unknown) {
    return absl::FailedPreconditionError(
        absl::StrCat("the session is stored with the value ", Quoted(unknown.name),
                     ", which this server does not know; run a newer partita-server"));
  } catch (const Json::exception& error) {
    return absl::DataLossError(
        absl::StrCat("a stored value is malformed (JSON error ", error.id, ")"));
  }
}

template std::string Encode(const learn::Attributes&);
template absl::StatusOr<learn::Attributes> Decode(const std::string&);
template std::string Encode(const int64_t&);
template absl::StatusOr<int64_t> Decode(const std::string&);
template std::string Encode(const learn::Settings&);
template std::string Encode(const api::SessionCounts&);
template std::string Encode(const api::SessionView&);
template absl::StatusOr<learn::Settings> Decode(const std::string&);
template absl::StatusOr<api::SessionCounts> Decode(const std::string&);
template absl::StatusOr<api::SessionView> Decode(const std::string&);

}  // namespace partita::session
