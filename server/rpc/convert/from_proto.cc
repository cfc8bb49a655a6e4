#include <google/protobuf/util/time_util.h>

#include "absl/strings/strip.h"
#include "base/status_macros.h"
#include "server/api/limits.h"
#include "server/rpc/convert/convert.h"

namespace partita::rpc {
namespace {

using google::protobuf::util::TimeUtil;

absl::StatusOr<api::Feedback> FromProto(const v1::Feedback& item) {
  if (!item.has_happiness())
    return Invalid("happiness is required; leave out the item if the group was not rated");
  api::Feedback feedback{item.round_id(), item.group_index(), item.happiness(), item.rater()};
  ASSIGN_OR_RETURN(feedback.members, rpc::FromProto("members", item.members()));
  feedback.id = item.id();
  if (item.has_weight()) feedback.weight = item.weight();
  if (item.has_time()) {
    ASSIGN_OR_RETURN(feedback.time, rpc::FromProto("time", item.time()));
  }
  return feedback;
}

}  // namespace

absl::StatusOr<absl::Time> FromProto(absl::string_view field,
                                     const google::protobuf::Timestamp& time) {
  if (time.seconds() < TimeUtil::kTimestampMinSeconds ||
      time.seconds() > TimeUtil::kTimestampMaxSeconds || time.nanos() < 0 ||
      time.nanos() > 999'999'999) {
    return Invalid(field, " is not a valid Timestamp");
  }
  return absl::FromUnixSeconds(time.seconds()) + absl::Nanoseconds(time.nanos());
}

absl::StatusOr<absl::Duration> FromProto(absl::string_view field,
                                         const google::protobuf::Duration& duration) {
  if (duration.seconds() < 0 || duration.seconds() > TimeUtil::kDurationMaxSeconds ||
      duration.nanos() < 0) {
    return Invalid(field, " must be a valid Duration, and not negative");
  }
  return absl::Seconds(duration.seconds()) + absl::Nanoseconds(duration.nanos());
}

absl::StatusOr<api::Ids> FromProto(absl::string_view field, const Repeated<std::string>& ids) {
  RETURN_IF_ERROR(api::CheckCount(field, ids.size(), api::kMostMembers));
  return api::Ids(ids.begin(), ids.end());
}

absl::StatusOr<std::vector<api::Ids>> FromProto(absl::string_view field,
                                                const Repeated<v1::Group>& groups) {
  RETURN_IF_ERROR(api::CheckCount(field, groups.size(), api::kLargestBatch));
  std::vector<api::Ids> lists;
  for (const v1::Group& group : groups)
    lists.emplace_back(group.members().begin(), group.members().end());
  return lists;
}

absl::StatusOr<std::vector<api::Feedback>> FromProto(const Repeated<v1::Feedback>& items) {
  RETURN_IF_ERROR(api::CheckCount("feedback", items.size(), api::kLargestBatch));
  std::vector<api::Feedback> result;
  for (const v1::Feedback& item : items) {
    absl::StatusOr<api::Feedback> feedback = FromProto(item);
    if (!feedback.ok()) return Prefixed(Item("feedback", result.size()) + ".", feedback.status());
    result.push_back(*std::move(feedback));
  }
  return result;
}

}  // namespace partita::rpc
