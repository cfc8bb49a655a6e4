// Between the API's messages and the server's own types. Conversions from the API check form and
// size; the rules are the session's and the core's.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "base/errors.h"
#include "core/learn/data/attributes.h"
#include "core/learn/validation/history.h"
#include "partita/v1/matching_service.pb.h"
#include "server/api/session.h"

namespace partita::rpc {

template <typename Message>
using Repeated = google::protobuf::RepeatedPtrField<Message>;

// The core's enums list their values in the API's order. The API's start at 1, and their 0 stands
// for the first value as well.
template <typename Api, typename Core>
constexpr Api EnumToProto(Core value) {
  return static_cast<Api>(static_cast<int>(value) + 1);
}

template <typename Core>
absl::StatusOr<Core> EnumFromNumber(absl::string_view field,
                                    const google::protobuf::EnumDescriptor& type, int number) {
  if (type.FindValueByNumber(number) != nullptr) return static_cast<Core>(std::max(number - 1, 0));
  return Invalid(field, " has the unknown value ", number);
}

template <typename Core, typename Api>
absl::StatusOr<Core> EnumFromProto(absl::string_view field, Api value) {
  return EnumFromNumber<Core>(field, *google::protobuf::GetEnumDescriptor<Api>(), value);
}

absl::StatusOr<absl::Time> FromProto(absl::string_view field,
                                     const google::protobuf::Timestamp& time);
absl::StatusOr<absl::Duration> FromProto(absl::string_view field,
                                         const google::protobuf::Duration& duration);
absl::StatusOr<learn::Settings> FromProto(const v1::SessionConfig& config);
absl::StatusOr<api::Ids> FromProto(absl::string_view field, const Repeated<std::string>& ids);
absl::StatusOr<std::vector<api::Ids>> FromProto(absl::string_view field,
                                                const Repeated<v1::Group>& groups);
absl::StatusOr<std::vector<api::Feedback>> FromProto(const Repeated<v1::Feedback>& items);

// `settings` with the fields that the request's mask names taken from its config.
absl::StatusOr<learn::Settings> Updated(const learn::Settings& settings,
                                        const v1::UpdateSessionRequest& request);

// For the messages that have `categories` and `numbers`. An empty category counts as missing.
template <typename Message>
learn::Attributes AttributesIn(const Message& message) {
  learn::Attributes attributes{.numbers = {message.numbers().begin(), message.numbers().end()}};
  for (const auto& [name, category] : message.categories()) {
    if (!category.empty()) attributes.categories[name] = category;
  }
  return attributes;
}

template <typename Message>
void SetAttributes(const learn::Attributes& attributes, Message& message) {
  message.mutable_categories()->insert(attributes.categories.begin(), attributes.categories.end());
  message.mutable_numbers()->insert(attributes.numbers.begin(), attributes.numbers.end());
}

// For the messages that have `value`, `upper_bound` and `optimal`.
template <typename Figures, typename Message>
void SetFigures(const Figures& figures, Message& message) {
  message.set_value(figures.value);
  message.set_upper_bound(figures.upper_bound);
  message.set_optimal(figures.optimal);
}

google::protobuf::Timestamp ToTimestamp(int64_t unix_micros);
v1::SessionState ToState(bool converged);
v1::UnplacedReason ToProto(WaitReason reason);
v1::Interval ToProto(const Interval& interval);
v1::Group ToProto(const api::Ids& ids);
v1::SessionConfig ToProto(learn::Settings settings);
v1::Session ToProto(const std::string& tenant, const api::SessionView& view);
v1::Member ToProto(const api::MemberView& member);
v1::StoredFeedback ToProto(const api::StoredFeedback& stored);
v1::GetMemberResponse::RecentGroup ToProto(const api::RecentGroup& group);
v1::Round ToProto(const api::Round& round);
v1::Grouping ToProto(const api::ServedGrouping& served);
v1::SessionHistory ToProto(const learn::History& history);

}  // namespace partita::rpc
