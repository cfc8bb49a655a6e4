// Flags and listings that several commands have in common.
#pragma once

#include "client/cli/context.h"
#include "client/files/cells.h"

namespace partita::cli {

using Type = Flag::Type;

Flags SessionFlag();
Flags YesFlag();

// A comma-separated flag's values, from all the times that it was given.
files::Ids AllIds(const Args& args, const std::string& flag);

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

// The session, once its estimates reflect the feedback that it has now, or after a minute.
absl::StatusOr<v1::Session> CaughtUp(const Client& client, const v1::GetSessionRequest& request);

// An enum value's name as flags spell it: STRATEGY_LEARN_ORDER is "learn-order". Unspecified is "".
std::string Word(const std::string& name, absl::string_view prefix);
std::string WordFor(v1::SessionState state);
std::string WordFor(v1::Objective objective);

std::string WordFor(v1::Strategy strategy);
std::string WordFor(v1::Model model);

// "+0.12 (0.05 to 0.19)".
std::string IntervalText(const v1::Interval& interval);

std::string TimeText(const google::protobuf::Timestamp& time);

// A row for each group, with its index, its members and, if any has one, its label. With
// --by-member, there is such a row for each member.
Flags ByMemberFlag();
Listing GroupListing(const Args& args, const google::protobuf::RepeatedPtrField<v1::Group>& groups);

// For each group of the round, its ratings, such as "4 (ada), 45 (wild)".
std::vector<std::string> RatingsByGroup(const v1::Round& round,
                                        const v1::ListFeedbackResponse& ratings);

// "Waiting: a (alone), b (alone).", or "".
std::string WaitingText(const google::protobuf::RepeatedPtrField<v1::Unplaced>& unplaced);

}  // namespace partita::cli
