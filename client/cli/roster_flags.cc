#include "client/cli/roster_flags.h"

#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "base/errors.h"
#include "base/text.h"

namespace partita::cli {
namespace {

// The limits of UpdateMembers.
constexpr size_t kMostNames = 64;
constexpr size_t kLongestText = 256;

// With the longest values, this many members stay well within the server's limit on a request.
constexpr size_t kMembersInACall = 1000;

absl::Status AddColumn(const files::Roster::Attribute& column,
                       std::vector<v1::MemberAttributes>& members) {
  for (size_t i = 0; i < members.size(); ++i) {
    const std::string& text = column.texts[i];
    if (std::max(column.name.size(), text.size()) > kLongestText)
      return Invalid("the column ", Quoted(column.name), " has text of over ", kLongestText,
                     " bytes; leave it out of --attributes");
    if (column.numbers.empty() && !text.empty())
      (*members[i].mutable_categories())[column.name] = text;
    if (!column.numbers.empty() && column.numbers[i])
      (*members[i].mutable_numbers())[column.name] = *column.numbers[i];
  }
  return absl::OkStatus();
}

}  // namespace

Flags MemberFlags() {
  return {
      {"members", Type::kList, "Ids with commas between"},
      {"members-file", Type::kFile, "A roster, with a row for each member; - for standard input"}};
}

absl::Status MembersFrom(Context& context,
                         google::protobuf::RepeatedPtrField<std::string>& members) {
  const files::Ids given = AllIds(context.args(), "members");
  if (given.size() == 1 && (given[0].ends_with(".csv") || given[0].ends_with(".xlsx")))
    return Invalid("--members takes ids; to read ", given[0], ", use --members-file");
  if (given.size() == 1 && absl::StrContains(given[0], ';'))
    Note("--members has commas between ids, so this is one member");
  members.Add(given.begin(), given.end());
  if (!context.args().Has("members-file")) return absl::OkStatus();
  ASSIGN_OR_RETURN(const files::Ids listed, context.Load("members-file", files::ReadRoster));
  members.Add(listed.begin(), listed.end());
  return absl::OkStatus();
}

Flags AttributesFlag() {
  return {{"attributes", Type::kTexts,
           "Columns of --members-file to store, with commas between, or all"}};
}

absl::StatusOr<std::vector<v1::MemberAttributes>> AttributesFrom(Context& context,
                                                                 const files::Ids& columns) {
  std::vector<v1::MemberAttributes> members;
  if (columns.empty()) return members;
  if (!context.args().Has("members-file")) return Invalid("--attributes needs --members-file");
  ASSIGN_OR_RETURN(const files::Roster roster,
                   context.Load("members-file", files::ReadRosterWithAttributes));
  for (const std::string& id : roster.members) members.emplace_back().set_id(id);
  const bool all = columns == files::Ids{"all"};
  const size_t count = all ? roster.attributes.size() : columns.size();
  if (count > kMostNames)
    return Invalid("a session holds at most ", kMostNames,
                   " attributes; name fewer with --attributes");
  for (size_t c = 0; c < count; ++c) {
    ASSIGN_OR_RETURN(const files::Roster::Attribute* column,
                     all ? &roster.attributes[c] : ColumnOf(roster, columns[c]));
    RETURN_IF_ERROR(AddColumn(*column, members));
  }
  return members;
}

absl::StatusOr<v1::UpdateMembersResponse> StoreAttributes(
    const Client& client, const v1::UpdateMembersRequest& about,
    const std::vector<v1::MemberAttributes>& members) {
  absl::StatusOr<v1::UpdateMembersResponse> reply = v1::UpdateMembersResponse();
  for (size_t first = 0; first < members.size(); first += kMembersInACall) {
    v1::UpdateMembersRequest request = about;
    if (!request.request_id().empty())
      absl::StrAppend(request.mutable_request_id(), "-attributes-", first);
    for (size_t i = first; i < std::min(members.size(), first + kMembersInACall); ++i)
      *request.add_members() = members[i];
    reply = client.UpdateMembers(std::move(request));
    if (reply.ok()) continue;
    if (first > 0)
      Note(absl::StrCat(
          "The attributes of the first ", first,
          " members are stored. \"partita members update\" can store them all again."));
    break;
  }
  return reply;
}

absl::StatusOr<const files::Roster::Attribute*> ColumnOf(const files::Roster& roster,
                                                         const std::string& name) {
  if (const files::Roster::Attribute* found = roster.Find(name)) return found;
  std::vector<std::string> names;
  for (const files::Roster::Attribute& attribute : roster.attributes)
    names.push_back(Quoted(attribute.name));
  return Invalid("the roster has no column ", Quoted(name), names.empty() ? "" : "; it has ",
                 absl::StrJoin(names, ", "));
}

std::map<std::string, std::string> AttributeTexts(const v1::Member& member) {
  std::map<std::string, std::string> texts(member.categories().begin(), member.categories().end());
  for (const auto& [name, number] : member.numbers()) texts[name] = Cell(number).csv;
  return texts;
}

}  // namespace partita::cli
