#include "server/session/commands/roster.h"

#include "base/status_macros.h"
#include "core/learn/strategies/strategy.h"
#include "server/api/limits.h"
#include "server/session/state/member_resolver.h"

namespace partita::session {
namespace {

absl::Status CheckRosterChange(const api::Ids& ids, const SessionTransaction& transaction) {
  if (ids.empty()) return Invalid("members is required: give at least one id");
  RETURN_IF_ERROR(api::CheckIds("members", ids));
  return learn::Strategy::For(transaction.settings()).CheckFlexible("adding or removing members");
}

}  // namespace

absl::Status CheckSettings(const learn::Settings& settings, size_t roster, size_t pairs) {
  RETURN_IF_ERROR(learn::CheckRanges(settings));
  const learn::Strategy& strategy = learn::Strategy::For(settings);
  RETURN_IF_ERROR(strategy.CheckUsable(settings, roster));
  return pairs > 0 ? strategy.CheckFlexible("standing constraints") : absl::OkStatus();
}

absl::Status ChangeSettings(const learn::Settings& settings, SessionTransaction& transaction) {
  if (settings.seed != transaction.settings().seed) return Invalid("config.seed cannot be changed");
  RETURN_IF_ERROR(
      CheckSettings(settings, transaction.counts().member_count, transaction.counts().pair_count));
  transaction.SetSettings(settings);
  return absl::OkStatus();
}

absl::Status AddMembers(const api::Ids& ids, SessionTransaction& transaction) {
  RETURN_IF_ERROR(CheckRosterChange(ids, transaction));
  std::vector<store::MemberRow> rows;
  int next = transaction.members();
  for (const std::string& id : ids) {
    RETURN_IF_ERROR(Prefixed(Item("members", rows.size()), api::CheckNewId(id)));
    const store::MemberRow* known = transaction.Find(id);
    if (known != nullptr && known->active) {
      return WithReason(
          absl::AlreadyExistsError(absl::StrCat(Item("members", rows.size()), " ", Quoted(id),
                                                " is on the roster already")),
          "MEMBER_EXISTS");
    }
    rows.push_back({known != nullptr ? known->number : next++, id});
  }
  RETURN_IF_ERROR(api::CheckRoom("members", next, api::kMostMembers));
  for (const store::MemberRow& row : rows) transaction.SetMember(row);
  return absl::OkStatus();
}

absl::Status RemoveMembers(const api::Ids& ids, bool erase, SessionTransaction& transaction) {
  RETURN_IF_ERROR(CheckRosterChange(ids, transaction));
  std::vector<store::MemberRow> rows;
  for (const std::string& id : ids) {
    const store::MemberRow* known = transaction.Find(id);
    if (known == nullptr || (!known->active && !erase)) {
      return WithReason(absl::NotFoundError(absl::StrCat(Item("members", rows.size()), " ",
                                                         Quoted(id), " is not on the roster")),
                        "UNKNOWN_MEMBER");
    }
    rows.push_back({known->number, erase ? "" : id, false});
  }
  for (const store::MemberRow& row : rows) {
    transaction.SetMember(row);
    if (!erase) continue;
    for (const int other : transaction.state().KeptApartFrom(row.number))
      transaction.SetPair(row.number, other, false);
  }
  return absl::OkStatus();
}

absl::Status SetStandingPairs(const std::vector<api::Ids>& lists, bool kept_apart,
                              SessionTransaction& transaction) {
  if (lists.empty()) return Invalid("keep_apart is required: give at least one list");
  if (kept_apart)
    RETURN_IF_ERROR(
        learn::Strategy::For(transaction.settings()).CheckFlexible("standing constraints"));
  MemberResolver resolver(transaction);
  std::vector<Group> groups;
  size_t pairs = 0;
  for (const api::Ids& list : lists) {
    const std::string field = Item("keep_apart", groups.size()) + ".members";
    if (list.size() < 2) return Invalid(field, " must name at least two members");
    pairs += list.size() * (list.size() - 1) / 2;
    RETURN_IF_ERROR(api::CheckCount("the pairs of keep_apart", pairs, api::kLargestBatch));
    ASSIGN_OR_RETURN(groups.emplace_back(),
                     resolver.Numbers(field, list, MemberResolver::Need::kKnown));
  }
  if (kept_apart) {
    RETURN_IF_ERROR(api::CheckRoom("standing pairs", transaction.counts().pair_count + pairs,
                                   api::kMostStandingPairs));
    resolver.Commit(transaction);
  }
  for (const Group& group : groups) {
    for (size_t i = 0; i < group.size(); ++i) {
      for (size_t j = 0; j < i; ++j) transaction.SetPair(group[i], group[j], kept_apart);
    }
  }
  return absl::OkStatus();
}

}  // namespace partita::session
