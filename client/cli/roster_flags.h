// The flags that name members, and that give their attributes.
#pragma once

#include "client/cli/common_flags.h"
#include "client/files/rosters.h"

namespace partita::cli {

Flags MemberFlags();
absl::Status MembersFrom(Context& context,
                         google::protobuf::RepeatedPtrField<std::string>& members);

// --attributes, which picks columns of --members-file.
Flags AttributesFlag();

// The values in these columns of --members-file, where "all" stands for every column. Returns
// InvalidArgument for what the server would refuse, so that a command can fail before it writes.
absl::StatusOr<std::vector<v1::MemberAttributes>> AttributesFrom(Context& context,
                                                                 const files::Ids& columns);

// Stores attributes in as many calls as it takes. `about` names the session.
absl::StatusOr<v1::UpdateMembersResponse> StoreAttributes(
    const Client& client, const v1::UpdateMembersRequest& about,
    const std::vector<v1::MemberAttributes>& members);

// Returns InvalidArgument, listing the columns that there are, if the roster lacks this one.
absl::StatusOr<const files::Roster::Attribute*> ColumnOf(const files::Roster& roster,
                                                         const std::string& name);

// A member's attributes as text, by name.
std::map<std::string, std::string> AttributeTexts(const v1::Member& member);

}  // namespace partita::cli
