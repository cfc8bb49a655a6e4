#include "client/cli/config_flags.h"

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"

namespace partita::cli {
namespace {

// An enum value's name as flags spell it: REMAINDER_FULL_GROUPS is "full".
std::string ChoiceFor(const google::protobuf::EnumValueDescriptor& value) {
  const std::string prefix = absl::AsciiStrToUpper(value.type()->name()) + "_";
  return Word(std::string(absl::StripSuffix(value.name(), "_GROUPS")), prefix);
}

std::vector<std::string> ChoicesOf(const google::protobuf::EnumDescriptor* type) {
  std::vector<std::string> choices;
  for (int i = 1; i < type->value_count(); ++i) choices.push_back(ChoiceFor(*type->value(i)));
  return choices;
}

// The number of the value that a choice stands for, which is 0 if no choice was given.
int NumberOf(const google::protobuf::EnumDescriptor* type, const std::string& choice) {
  for (int i = 1; i < type->value_count(); ++i) {
    if (ChoiceFor(*type->value(i)) == choice) return type->value(i)->number();
  }
  return 0;
}

void SetFromFlag(const Args& args, const std::string& flag,
                 const google::protobuf::FieldDescriptor* field, v1::SessionConfig& config) {
  using Field = google::protobuf::FieldDescriptor;
  const google::protobuf::Reflection& reflection = *v1::SessionConfig::GetReflection();
  switch (field->type()) {
    case Field::TYPE_ENUM:
      return reflection.SetEnumValue(&config, field, NumberOf(field->enum_type(), args.Text(flag)));
    case Field::TYPE_BOOL:
      return reflection.SetBool(&config, field, true);
    case Field::TYPE_INT32:
      return reflection.SetInt32(&config, field, args.Small(flag));
    case Field::TYPE_UINT64:
      return reflection.SetUInt64(&config, field, args.Integer(flag));
    case Field::TYPE_DOUBLE:
      return reflection.SetDouble(&config, field, args.Number(flag));
    default:
      if (args.Duration(flag) > absl::ZeroDuration())
        reflection.MutableMessage(&config, field)->CopyFrom(DurationFrom(args, flag));
  }
}

}  // namespace

Flags ObjectiveFlag() {
  return {{"objective", Type::kText,
           "aoa: the highest mean happiness of the groups (default)\n"
           "per-member: the same, but every member counts alike\n"
           "moa: balanced groups; the least happy one counts\n"
           "aom: each group is as good as its worst pair\n"
           "mom: no bad pair anywhere; the worst one counts",
           ChoicesOf(v1::Objective_descriptor())}};
}

Flags RemainderFlag() {
  return {{"remainder", Type::kText,
           "uneven: some groups are one smaller (default)\nfull: full groups only; the rest wait\n"
           "larger: some groups are one larger",
           ChoicesOf(v1::Remainder_descriptor())}};
}

Flags GroupSizeFlag() {
  return {{.name = "group-size",
           .type = Type::kInteger,
           .help = "The most members in a group",
           .letter = 'k'}};
}

Flags GroupCountFlag() {
  return {
      {"group-count", Type::kInteger, "This many groups, as equal as can be, in place of a size"}};
}

Flags TimeLimitFlag() {
  return {{"time-limit", Type::kDuration,
           "The longest to search (1s; 5s for a proposal without candidates)"}};
}

Flags ConfigFlags() {
  return GroupSizeFlag() + GroupCountFlag() + ObjectiveFlag() +
         Flags{
             {"strategy", Type::kText,
              "explore: learn fastest, with random groups (default)\nearn: good groups while "
              "learning\n"
              "learn-order: slow, but guaranteed for any bounded noise",
              ChoicesOf(v1::Strategy_descriptor())},
             {"model", Type::kText,
              "scores: one number a member (default)\nlow-rank: tastes, so like can suit like\n"
              "adaptive: finds out what matters; best for real ratings",
              ChoicesOf(v1::Model_descriptor())},
             {"tolerance", Type::kNumber, "Scores this close count as tied (5% of the mean score)"},
             {"delta", Type::kNumber, "The accepted chance of a wrong order (0.05)"},
             {"max-shortfall", Type::kNumber,
              "The share of the gain that may be missed (0.1); not for scores"},
             {"noise-bound", Type::kNumber,
              "For learn-order: the most that a rating can be off by"},
             {"half-life", Type::kDuration, "Old feedback fades with this half-life; 0 for never"},
             {"holdout", Type::kNumber,
              "The share of pools to group at random, to measure the gain (0)"},
             {"avoid-repeats", Type::kInteger, "Avoid pairs that met in this many past rounds (0)"},
             {"take-turns", Type::kSwitch, "Whoever has waited least waits next, within pools too"},
             {"seed", Type::kInteger, "The same seed gives the same proposals"}} +
         RemainderFlag();
}

v1::Objective ObjectiveFrom(const Args& args) {
  return static_cast<v1::Objective>(NumberOf(v1::Objective_descriptor(), args.Text("objective")));
}

google::protobuf::Duration DurationFrom(const Args& args, const std::string& flag) {
  const timespec parts = absl::ToTimespec(args.Duration(flag));
  google::protobuf::Duration duration;
  duration.set_seconds(parts.tv_sec);
  duration.set_nanos(static_cast<int>(parts.tv_nsec));
  return duration;
}

// Each field of the config has the flag of the same name.
v1::SessionConfig ConfigFrom(const Args& args) {
  v1::SessionConfig config;
  for (int i = 0; i < v1::SessionConfig::descriptor()->field_count(); ++i) {
    const google::protobuf::FieldDescriptor* field = v1::SessionConfig::descriptor()->field(i);
    const std::string flag = absl::StrReplaceAll(field->name(), {{"_", "-"}});
    if (args.Has(flag)) SetFromFlag(args, flag, field, config);
  }
  return config;
}

}  // namespace partita::cli
