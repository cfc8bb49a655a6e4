#include "server/session/commands/roster.h"

#include "core/learn/strategies/strategy.h"
#include "server/api/attribute_limits.h"
#include "server/api/limits.h"
#include "server/session/state/stored_form.h"

namespace partita::session {
namespace {

absl::Status CheckRosterChange(const api::Ids& ids, const SessionTransaction& transaction) {
  if (ids.empty()) return Invalid("members is required: give at least one id");
  RETURN_IF_ERROR(api::CheckIds("members", ids));
  return learn::Strategy::For(transaction.settings()).CheckFlexible("adding or removing members");
}

absl::Status PlanAdding(const api::Ids& ids, SessionTransaction& transaction) {
  RETURN_IF_ERROR(CheckRosterChange(ids, transaction));
  std::vector<store::MemberRow> rows;
  int next = transaction.numbers_in_use();
  for (const std::string& id : ids) {
    RETURN_IF_ERROR(Prefixed(Item("members", rows.size()), api::CheckNewId(id)));
    const auto known = transaction.Find(id);
    if (known && known->present) {
      return WithReason(
          absl::AlreadyExistsError(absl::StrCat(Item("members", rows.size()), " ", Quoted(id),
                                                " is on the roster already")),
          "MEMBER_EXISTS");
    }
    rows.push_back({known ? known->number : next++, id});
  }
  RETURN_IF_ERROR(api::CheckRoom("members", next, api::kMostMembers));
  for (const store::MemberRow& row : rows) transaction.Join(row.number, row.id);
  return absl::OkStatus();
}

absl::Status PlanUpdating(const std::vector<api::MemberAttributes>& members,
                          SessionTransaction& transaction) {
  if (members.empty()) return Invalid("members is required: give at least one member");
  api::Ids ids;
  api::AttributeNames names;
  names.Add(*transaction.state().record().attributes);
  for (const api::MemberAttributes& member : members) {
    RETURN_IF_ERROR(
        Prefixed(Item("members", ids.size()) + ".", api::CheckAttributes(member.attributes)));
    ids.push_back(member.id);
    names.Add(member.attributes);
  }
  RETURN_IF_ERROR(names.CheckRoom());
  api::MemberResolver resolver(transaction);
  ASSIGN_OR_RETURN(const std::vector<int> numbers,
                   resolver.Numbers("members", ids, api::MemberResolver::Need::kKnown));

  transaction.Enrol(resolver);
  for (size_t i = 0; i < members.size(); ++i) {
    store::MemberRow row = transaction.Member(numbers[i]);
    const std::string before = std::exchange(row.attributes, ToText(members[i].attributes));
    if (row.attributes != before) transaction.SetMember(row);
  }
  return absl::OkStatus();
}

absl::Status PlanRemoving(const api::Ids& ids, bool erase, SessionTransaction& transaction) {
  RETURN_IF_ERROR(CheckRosterChange(ids, transaction));
  std::vector<store::MemberRow> rows;
  for (const std::string& id : ids) {
    const auto known = transaction.Find(id);
    if (!known || (!known->present && !erase)) {
      return WithReason(absl::NotFoundError(absl::StrCat(Item("members", rows.size()), " ",
                                                         Quoted(id), " is not on the roster")),
                        "UNKNOWN_MEMBER");
    }
    rows.push_back(erase ? store::MemberRow{known->number} : transaction.Member(known->number));
    rows.back().active = false;
  }
  for (const store::MemberRow& row : rows) {
    transaction.SetMember(row);
    if (!erase) continue;
    for (const int other : transaction.state().KeptApartFrom(row.number))
      transaction.SetPair(row.number, other, false);
  }
  return absl::OkStatus();
}

absl::Status PlanPairs(const std::vector<api::Ids>& lists, bool kept_apart,
                       SessionTransaction& transaction) {
  if (lists.empty()) return Invalid("keep_apart is required: give at least one list");
  if (kept_apart)
    RETURN_IF_ERROR(
        learn::Strategy::For(transaction.settings()).CheckFlexible("standing constraints"));
  api::MemberResolver resolver(transaction);
  std::vector<Group> groups;
  size_t pairs = 0;
  for (const api::Ids& list : lists) {
    const std::string field = Item("keep_apart", groups.size()) + ".members";
    if (list.size() < 2) return Invalid(field, " must name at least two members");
    pairs += list.size() * (list.size() - 1) / 2;
    RETURN_IF_ERROR(api::CheckCount("the pairs of keep_apart", pairs, api::kLargestBatch));
    ASSIGN_OR_RETURN(groups.emplace_back(),
                     resolver.Numbers(field, list, api::MemberResolver::Need::kKnown));
  }
  if (kept_apart) {
    RETURN_IF_ERROR(api::CheckRoom("standing pairs", transaction.counts().pair_count + pairs,
                                   api::kMostStandingPairs));
    transaction.Enrol(resolver);
  }
  for (const Group& group : groups) {
    for (size_t i = 0; i < group.size(); ++i) {
      for (size_t j = 0; j < i; ++j) transaction.SetPair(group[i], group[j], kept_apart);
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<api::SessionCounts> AddMembers(SessionManager& sessions,
                                              const store::SessionKey& key, const api::Ids& ids,
                                              const api::RequestId& request) {
  return sessions.Change(key, request,
                         [&](WriteContext& write) { return PlanAdding(ids, write.transaction); });
}

absl::StatusOr<api::SessionCounts> UpdateMembers(SessionManager& sessions,
                                                 const store::SessionKey& key,
                                                 const std::vector<api::MemberAttributes>& members,
                                                 const api::RequestId& request) {
  return sessions.Change(
      key, request, [&](WriteContext& write) { return PlanUpdating(members, write.transaction); });
}

absl::StatusOr<api::SessionCounts> RemoveMembers(SessionManager& sessions,
                                                 const store::SessionKey& key, const api::Ids& ids,
                                                 bool erase, const api::RequestId& request) {
  const auto plan = [&](WriteContext& write) {
    return PlanRemoving(ids, erase, write.transaction);
  };
  ASSIGN_OR_RETURN(const api::SessionCounts counts, sessions.Change(key, request, plan));
  if (erase) {
    sessions.NoteErasure();
    sessions.Scrub();
  }
  return counts;
}

absl::StatusOr<api::SessionCounts> SetStandingPairs(SessionManager& sessions,
                                                    const store::SessionKey& key,
                                                    const std::vector<api::Ids>& lists,
                                                    bool kept_apart,
                                                    const api::RequestId& request) {
  return sessions.Change(key, request, [&](WriteContext& write) {
    return PlanPairs(lists, kept_apart, write.transaction);
  });
}

}  // namespace partita::session
