// Flags and listings that several commands have in common.
#pragma once

#include "client/cli/context.h"

namespace partita::cli {

using Type = Flag::Type;

Flags SessionFlag();
Flags YesFlag();
Flags ObjectiveFlag();
Flags RemainderFlag();
Flags TimeLimitFlag();

Flags ConfigFlags();
v1::SessionConfig ConfigFrom(const Args& args);
v1::Objective ObjectiveFrom(const Args& args);
google::protobuf::Duration DurationFrom(const Args& args, const std::string& flag);

Flags MemberFlags();
absl::Status MembersFrom(Context& context,
                         google::protobuf::RepeatedPtrField<std::string>& members);

Flags ConstraintFlags();
absl::StatusOr<v1::Constraints> ConstraintsFrom(Context& context);

Flags PoolFlags();
absl::Status PoolsFrom(Context& context, google::protobuf::RepeatedPtrField<v1::Pool>& pools);

// Each value of a repeatable flag, split at its commas.
std::vector<files::Ids> IdLists(const Args& args, const std::string& flag);

template <typename List>
void AddLists(const std::vector<files::Ids>& lists,
              google::protobuf::RepeatedPtrField<List>& field) {
  for (const files::Ids& ids : lists)
    field.Add()->mutable_members()->Assign(ids.begin(), ids.end());
}

inline files::Ids IdsOf(const v1::Group& group) {
  return {group.members().begin(), group.members().end()};
}

// Turns the server's "`field`[3].rater ..." into "`file`, line `lines[3]`: rater ...".
absl::Status AtLine(const absl::Status& status, absl::string_view field, const std::string& file,
                    const std::vector<int>& lines);

// The session, once its estimates reflect the feedback that it has now, or after a minute.
absl::StatusOr<v1::Session> CaughtUp(const Client& client, const v1::GetSessionRequest& request);

// An enum value's name as flags spell it: STRATEGY_LEARN_ORDER is "learn-order". Unspecified is "".
std::string Word(const std::string& name, absl::string_view prefix);
std::string WordFor(v1::SessionState state);
std::string WordFor(v1::Objective objective);

std::string TimeText(const google::protobuf::Timestamp& time);

// "Waiting: a (alone), b (alone).", or "".
std::string WaitingText(const google::protobuf::RepeatedPtrField<v1::Unplaced>& unplaced);

}  // namespace partita::cli
