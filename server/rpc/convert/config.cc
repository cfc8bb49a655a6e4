// Between SessionConfig and learn::Settings. Fields are matched by name, through reflection, so a
// new setting needs nothing here.
#include <google/protobuf/util/field_mask_util.h>
#include <google/protobuf/util/time_util.h>

#include <type_traits>

#include "absl/strings/strip.h"
#include "base/status_macros.h"
#include "base/text.h"
#include "server/rpc/convert/convert.h"

namespace partita::rpc {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::util::FieldMaskUtil;

const FieldDescriptor* FieldNamed(const char* name) {
  return v1::SessionConfig::descriptor()->FindFieldByName(name);
}

template <typename T>
absl::Status Read(const v1::SessionConfig& config, const FieldDescriptor* field, T& value) {
  const google::protobuf::Reflection& reflection = *v1::SessionConfig::GetReflection();
  if constexpr (requires { value.has_value(); }) {
    return Read(config, field, value.emplace());
  } else if constexpr (std::is_enum_v<T>) {
    ASSIGN_OR_RETURN(value, EnumFromNumber<T>("config." + field->name(), *field->enum_type(),
                                              reflection.GetEnumValue(config, field)));
  } else if constexpr (std::is_same_v<T, absl::Duration>) {
    google::protobuf::Duration duration;
    duration.CopyFrom(reflection.GetMessage(config, field));
    ASSIGN_OR_RETURN(value, FromProto("config." + field->name(), duration));
  } else if constexpr (std::is_same_v<T, bool>) {
    value = reflection.GetBool(config, field);
  } else if constexpr (std::is_same_v<T, int>) {
    value = reflection.GetInt32(config, field);
  } else if constexpr (std::is_same_v<T, uint64_t>) {
    value = reflection.GetUInt64(config, field);
  } else {
    value = reflection.GetDouble(config, field);
  }
  return absl::OkStatus();
}

template <typename T>
void Write(const T& value, const FieldDescriptor* field, v1::SessionConfig& config) {
  const google::protobuf::Reflection& reflection = *v1::SessionConfig::GetReflection();
  if constexpr (requires { value.has_value(); }) {
    if (value) Write(*value, field, config);
  } else if constexpr (std::is_enum_v<T>) {
    reflection.SetEnumValue(&config, field, EnumToProto<int>(value));
  } else if constexpr (std::is_same_v<T, absl::Duration>) {
    reflection.MutableMessage(&config, field)
        ->CopyFrom(google::protobuf::util::TimeUtil::MicrosecondsToDuration(
            absl::ToInt64Microseconds(value)));
  } else if constexpr (std::is_same_v<T, bool>) {
    reflection.SetBool(&config, field, value);
  } else if constexpr (std::is_same_v<T, int>) {
    reflection.SetInt32(&config, field, value);
  } else if constexpr (std::is_same_v<T, uint64_t>) {
    reflection.SetUInt64(&config, field, value);
  } else {
    reflection.SetDouble(&config, field, value);
  }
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
  // A size takes the place of a count, and the other way round.
  if (request.config().group_size() != 0) mask.add_paths("group_count");
  if (request.config().group_count() != 0) mask.add_paths("group_size");
  return mask;
}

}  // namespace

absl::StatusOr<learn::Settings> FromProto(const v1::SessionConfig& config) {
  const google::protobuf::Reflection& reflection = *v1::SessionConfig::GetReflection();
  learn::Settings settings;
  absl::Status status;
  settings.ForEachField([&](const char* name, auto& value) {
    const FieldDescriptor* field = FieldNamed(name);
    // Reflection counts -0.0 as set, but like 0 it asks for the default.
    const bool zero = field->type() == FieldDescriptor::TYPE_DOUBLE && !field->has_presence() &&
                      reflection.GetDouble(config, field) == 0;
    if (reflection.HasField(config, field) && !zero) status.Update(Read(config, field, value));
  });
  RETURN_IF_ERROR(status);
  return settings;
}

v1::SessionConfig ToProto(learn::Settings settings) {
  v1::SessionConfig config;
  settings.ForEachField(
      [&](const char* name, const auto& value) { Write(value, FieldNamed(name), config); });
  return config;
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
