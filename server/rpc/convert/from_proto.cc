#include <google/protobuf/util/field_mask_util.h>
#include <google/protobuf/util/time_util.h>

#include "absl/strings/strip.h"
#include "base/status_macros.h"
#include "server/api/limits.h"
#include "server/rpc/convert/convert.h"

namespace partita::rpc {
namespace {

using google::protobuf::util::FieldMaskUtil;
using google::protobuf::util::TimeUtil;

// `values` are what the API's numbers 0, 1, 2, ... mean.
template <typename T>
absl::StatusOr<T> Pick(absl::string_view field, int number, std::initializer_list<T> values) {
  if (number >= 0 && number < std::ssize(values)) return values.begin()[number];
  return Invalid(field, " has the unknown value ", number);
}

// For groups and pools alike.
template <typename List>
absl::StatusOr<std::vector<api::Ids>> ListsOf(absl::string_view field,
                                              const Repeated<List>& lists) {
  RETURN_IF_ERROR(api::CheckCount(field, lists.size(), api::kLargestBatch));
  size_t total = 0;
  for (const List& list : lists) total += list.members_size();
  RETURN_IF_ERROR(
      api::CheckCount(absl::StrCat(field, ", in all its lists,"), total, api::kMostMembers));
  std::vector<api::Ids> result;
  for (const List& list : lists) result.emplace_back(list.members().begin(), list.members().end());
  return result;
}

absl::StatusOr<api::Feedback> FromProto(const v1::Feedback& item) {
  if (!item.has_happiness())
    return Invalid("happiness is required; leave out the item if the group was not rated");
  api::Feedback feedback{item.round_id(), item.group_index(), item.happiness(), item.rater()};
  ASSIGN_OR_RETURN(feedback.members, rpc::FromProto("members", item.members()));
  if (item.has_weight()) feedback.weight = item.weight();
  if (item.has_time()) {
    ASSIGN_OR_RETURN(feedback.time, rpc::FromProto("time", item.time()));
  }
  return feedback;
}

absl::StatusOr<google::protobuf::FieldMask> MaskOf(const v1::UpdateSessionRequest& request) {
  const google::protobuf::Descriptor* config = v1::SessionConfig::descriptor();
  google::protobuf::FieldMask mask;
  for (const std::string& path : request.update_mask().paths()) {
    const std::string name(absl::StripPrefix(path, "config."));
    if (path == "*" || path == "config") {
      for (int i = 0; i < config->field_count(); ++i) {
        if (config->field(i)->name() != "seed") mask.add_paths(config->field(i)->name());
      }
    } else if (config->FindFieldByName(name) != nullptr) {
      mask.add_paths(name);
    } else {
      return Invalid("update_mask names ", Quoted(path), ", which is no field of config");
    }
  }
  if (!mask.paths().empty()) return mask;
  std::vector<const google::protobuf::FieldDescriptor*> set;
  v1::SessionConfig::GetReflection()->ListFields(request.config(), &set);
  for (const auto* field : set) mask.add_paths(field->name());
  return mask;
}

}  // namespace

absl::StatusOr<Objective> FromProto(absl::string_view field, v1::Objective objective) {
  return Pick(
      field, objective,
      {Objective::kAoA, Objective::kAoA, Objective::kMoM, Objective::kAoM, Objective::kMoA});
}

absl::StatusOr<Remainder> FromProto(absl::string_view field, v1::Remainder remainder) {
  return Pick(field, remainder, {Remainder::kUneven, Remainder::kUneven, Remainder::kFullGroups});
}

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

absl::StatusOr<learn::Settings> FromProto(const v1::SessionConfig& config) {
  learn::Settings settings{.group_size = config.group_size(),
                           .seed = config.seed(),
                           .open_roster = config.open_roster()};
  ASSIGN_OR_RETURN(settings.objective, FromProto("config.objective", config.objective()));
  ASSIGN_OR_RETURN(settings.remainder, FromProto("config.remainder", config.remainder()));
  ASSIGN_OR_RETURN(settings.strategy,
                   Pick("config.strategy", config.strategy(),
                        {learn::StrategyKind::kExplore, learn::StrategyKind::kExplore,
                         learn::StrategyKind::kLearnOrder, learn::StrategyKind::kEarn}));
  ASSIGN_OR_RETURN(settings.model, Pick("config.model", config.model(),
                                        {learn::ModelKind::kScores, learn::ModelKind::kScores,
                                         learn::ModelKind::kLowRank}));
  if (config.tolerance() != 0) settings.tolerance = config.tolerance();
  if (config.delta() != 0) settings.delta = config.delta();
  if (config.max_shortfall() != 0) settings.max_shortfall = config.max_shortfall();
  if (config.has_noise_bound()) settings.noise_bound = config.noise_bound();
  if (config.has_half_life()) {
    ASSIGN_OR_RETURN(settings.half_life, FromProto("config.half_life", config.half_life()));
  }
  return settings;
}

absl::StatusOr<api::Ids> FromProto(absl::string_view field, const Repeated<std::string>& ids) {
  RETURN_IF_ERROR(api::CheckCount(field, ids.size(), api::kMostMembers));
  return api::Ids(ids.begin(), ids.end());
}

absl::StatusOr<std::vector<api::Ids>> FromProto(absl::string_view field,
                                                const Repeated<v1::Group>& groups) {
  return ListsOf(field, groups);
}

absl::StatusOr<api::PoolSpec> FromProto(const Repeated<v1::Pool>& pools,
                                        const v1::Constraints& constraints) {
  api::PoolSpec pool_spec;
  ASSIGN_OR_RETURN(pool_spec.pools, ListsOf("pools", pools));
  ASSIGN_OR_RETURN(pool_spec.constraints.keep_apart,
                   ListsOf("constraints.keep_apart", constraints.keep_apart()));
  ASSIGN_OR_RETURN(pool_spec.constraints.keep_together,
                   ListsOf("constraints.keep_together", constraints.keep_together()));
  return pool_spec;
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

absl::StatusOr<learn::Settings> Updated(const learn::Settings& settings,
                                        const v1::UpdateSessionRequest& request) {
  ASSIGN_OR_RETURN(const google::protobuf::FieldMask mask, MaskOf(request));
  v1::SessionConfig config = ToProto(settings);
  FieldMaskUtil::MergeOptions options;
  options.set_replace_message_fields(true);
  FieldMaskUtil::MergeMessageTo(request.config(), mask, options, &config);
  return FromProto(config);
}

}  // namespace partita::rpc
