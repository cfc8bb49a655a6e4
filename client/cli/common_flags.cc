#include "client/cli/common_flags.h"

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "absl/time/clock.h"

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

Flags SessionFlag() {
  return {{.name = "session",
           .help = "The session's name",
           .required = true,
           .positional = true,
           .from_environment = true}};
}

Flags YesFlag() {
  return {{.name = "yes", .type = Type::kSwitch, .help = "Do not ask first", .letter = 'y'}};
}

Flags ObjectiveFlag() {
  return {
      {"objective", Type::kText,
       "aoa: the most happiness in all (default)\nmoa: fair groups; the least happy one counts\n"
       "aom: each group is as good as its worst pair\nmom: no bad pair anywhere; the worst one "
       "counts",
       ChoicesOf(v1::Objective_descriptor())}};
}

Flags RemainderFlag() {
  return {{"remainder", Type::kText,
           "uneven: sizes differ by one (default)\nfull: full groups only; the rest wait",
           ChoicesOf(v1::Remainder_descriptor())}};
}

Flags TimeLimitFlag() {
  return {{"time-limit", Type::kDuration, "How long to search (up to 1s, and less if it is easy)"}};
}

Flags ConfigFlags() {
  return Flags{{.name = "group-size",
                .type = Type::kInteger,
                .help = "The most members in a group",
                .letter = 'k'}} +
         ObjectiveFlag() +
         Flags{
             {"strategy", Type::kText,
              "explore: learn fastest, with random groups (default)\nearn: good groups while "
              "learning\n"
              "learn-order: slow, but guaranteed for any bounded noise",
              ChoicesOf(v1::Strategy_descriptor())},
             {"model", Type::kText,
              "scores: one number a member (default)\nlow-rank: tastes, so like can suit like",
              ChoicesOf(v1::Model_descriptor())},
             {"tolerance", Type::kNumber, "Scores this close count as tied (5% of the mean score)"},
             {"delta", Type::kNumber, "The accepted chance of a wrong order (0.05)"},
             {"max-shortfall", Type::kNumber,
              "For low-rank: the share of the gain that may be missed (0.1)"},
             {"noise-bound", Type::kNumber,
              "For learn-order: the most that a rating can be off by"},
             {"half-life", Type::kDuration, "Old feedback fades with this half-life; 0 for never"},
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

std::vector<files::Ids> IdLists(const Args& args, const std::string& flag) {
  std::vector<files::Ids> lists;
  for (const std::string& text : args.All(flag)) lists.push_back(files::SplitIds(text, ','));
  return lists;
}

Flags MemberFlags() {
  return {{"members", Type::kList, "Ids with commas between"},
          {"members-file", Type::kFile, "CSV with a column member; - for standard input"}};
}

absl::Status MembersFrom(Context& context,
                         google::protobuf::RepeatedPtrField<std::string>& members) {
  std::vector<files::Ids> lists = IdLists(context.args(), "members");
  if (lists.size() == 1 && lists[0].size() == 1 && lists[0][0].ends_with(".csv")) {
    return Invalid("--members takes ids; to read ", lists[0][0], ", use --members-file");
  }
  if (lists.size() == 1 && lists[0].size() == 1 && absl::StrContains(lists[0][0], ';'))
    Note("--members has commas between ids, so this is one member");
  if (context.args().Has("members-file")) {
    ASSIGN_OR_RETURN(lists.emplace_back(), context.Load("members-file", files::ReadRoster));
  }
  for (const files::Ids& ids : lists) members.Add(ids.begin(), ids.end());
  return absl::OkStatus();
}

Flags ConstraintFlags() {
  return {{"keep-apart", Type::kList, "No two of these share a group; repeatable"},
          {"keep-together", Type::kList, "These all share a group; repeatable"},
          {"constraints", Type::kFile, "CSV with the columns rule and members"}};
}

absl::StatusOr<v1::Constraints> ConstraintsFrom(Context& context) {
  files::ConstraintLines lines;
  if (context.args().Has("constraints")) {
    ASSIGN_OR_RETURN(lines, context.Load("constraints", files::ReadConstraints));
  }
  v1::Constraints constraints;
  AddLists(lines.keep_apart, *constraints.mutable_keep_apart());
  AddLists(lines.keep_together, *constraints.mutable_keep_together());
  AddLists(IdLists(context.args(), "keep-apart"), *constraints.mutable_keep_apart());
  AddLists(IdLists(context.args(), "keep-together"), *constraints.mutable_keep_together());
  return constraints;
}

Flags PoolFlags() {
  return {{"pool", Type::kList, "People who may share a group; repeatable (the whole roster)"},
          {"pools", Type::kFile, "CSV with the columns member and pool"}};
}

absl::Status PoolsFrom(Context& context, google::protobuf::RepeatedPtrField<v1::Pool>& pools) {
  AddLists(IdLists(context.args(), "pool"), pools);
  if (!context.args().Has("pools")) return absl::OkStatus();
  ASSIGN_OR_RETURN(const std::vector<files::Ids> lists, context.Load("pools", files::ReadPools));
  AddLists(lists, pools);
  return absl::OkStatus();
}

absl::Status AtLine(const absl::Status& status, absl::string_view field, const std::string& file,
                    const std::vector<int>& lines) {
  absl::string_view message = status.message();
  size_t index = 0;
  if (!absl::ConsumePrefix(&message, absl::StrCat(field, "["))) return status;
  const size_t end = message.find(']');
  if (end + 2 >= message.size() || !absl::SimpleAtoi(message.substr(0, end), &index) ||
      index >= lines.size())
    return status;
  return {status.code(),
          absl::StrCat(file, ", line ", lines[index], ": ", message[end + 1] == ' ' ? "it " : "",
                       message.substr(end + 2))};
}

absl::StatusOr<v1::Session> CaughtUp(const Client& client, const v1::GetSessionRequest& request) {
  ASSIGN_OR_RETURN(v1::Session session, client.GetSession(request));
  const int64_t wanted = session.feedback_count();
  const absl::Time give_up = absl::Now() + absl::Minutes(1);
  ProgressLine progress;
  while (session.feedback_count() - session.feedback_pending() < wanted && absl::Now() < give_up) {
    progress.Show("waiting for the server's fit");
    absl::SleepFor(absl::Milliseconds(200));
    ASSIGN_OR_RETURN(session, client.GetSession(request));
  }
  return session;
}

std::string Word(const std::string& name, absl::string_view prefix) {
  const std::string word =
      absl::AsciiStrToLower(absl::StrReplaceAll(absl::StripPrefix(name, prefix), {{"_", "-"}}));
  return word == "unspecified" ? "" : word;
}

std::string WordFor(v1::SessionState state) {
  return Word(v1::SessionState_Name(state), "SESSION_STATE_");
}
std::string WordFor(v1::Objective objective) {
  return Word(v1::Objective_Name(objective), "OBJECTIVE_");
}

std::string TimeText(const google::protobuf::Timestamp& time) {
  return absl::FormatTime("%Y-%m-%dT%H:%M:%SZ", absl::FromUnixSeconds(time.seconds()),
                          absl::UTCTimeZone());
}

std::string WaitingText(const google::protobuf::RepeatedPtrField<v1::Unplaced>& unplaced) {
  if (unplaced.empty()) return "";
  return absl::StrCat(
      "Waiting: ",
      absl::StrJoin(unplaced, ", ",
                    [](std::string* out, const v1::Unplaced& one) {
                      absl::StrAppend(
                          out, one.member(), " (",
                          Word(v1::UnplacedReason_Name(one.reason()), "UNPLACED_REASON_"), ")");
                    }),
      ".");
}

}  // namespace partita::cli
