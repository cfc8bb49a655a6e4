#include "server/session/state/member_resolver.h"

#include "base/status_macros.h"
#include "server/api/limits.h"

namespace partita::session {

absl::StatusOr<std::vector<int>> MemberResolver::Numbers(absl::string_view field,
                                                         const api::Ids& ids, Need need) {
  RETURN_IF_ERROR(api::CheckIds(field, ids));
  std::vector<int> numbers;
  numbers.reserve(ids.size());
  for (const std::string& id : ids) {
    const absl::StatusOr<int> number = Number(id, need);
    if (!number.ok()) return Prefixed(Item(field, numbers.size()), number.status());
    numbers.push_back(*number);
  }
  RETURN_IF_ERROR(
      api::CheckRoom("members", transaction_.members() + joining_.size(), api::kMostMembers));
  return numbers;
}

absl::StatusOr<int> MemberResolver::Number(const std::string& id, Need need) {
  const store::MemberRow* member = transaction_.Find(id);
  if (member != nullptr && (member->active || need == Need::kKnown)) return member->number;
  if (!transaction_.settings().open_roster) return UnknownMember(id);
  if (member != nullptr)
    return returning_.emplace_back(store::MemberRow{member->number, id}).number;
  RETURN_IF_ERROR(api::CheckNewId(id));
  const auto [entry, is_new] = numbers_.emplace(id, transaction_.members() + joining_.size());
  if (is_new) joining_.push_back({entry->second, id});
  return entry->second;
}

std::string MemberResolver::NameOf(int member) const {
  return member < transaction_.members() ? transaction_.NameOf(member)
                                         : joining_[member - transaction_.members()].id;
}

void MemberResolver::Commit(SessionTransaction& transaction) const {
  for (const store::MemberRow& member : returning_) transaction.SetMember(member);
  for (const store::MemberRow& member : joining_) transaction.SetMember(member);
}

absl::Status UnknownMember(absl::string_view id) {
  return WithReason(
      Invalid(" is unknown: ", Quoted(id),
              " is not on the session's roster; add them first, or set config.open_roster"),
      "UNKNOWN_MEMBER");
}

}  // namespace partita::session
