#include "server/session/commands/feedback.h"

#include <algorithm>
#include <map>

#include "base/random.h"
#include "server/api/limits.h"
#include "server/session/commands/rating_eviction.h"
#include "server/session/queries/rounds.h"

namespace partita::session {
namespace {

// One rating from far in the future would make all the others look old.
constexpr absl::Duration kFarthestAhead = absl::Hours(24);

// Checks feedback items one by one. Its errors start at the name of the item's field.
class FeedbackChecker {
 public:
  FeedbackChecker(store::CommandReader& reader, const SessionTransaction& transaction)
      : reader_(reader), transaction_(transaction), resolver_(transaction) {}

  absl::StatusOr<learn::Rating> Check(const api::Feedback& item) {
    RETURN_IF_ERROR(api::CheckRating(item.happiness, item.weight));
    RETURN_IF_ERROR(api::CheckCount("members", item.members.size(), kLargestGroupSize));
    if (item.time > transaction_.now() + kFarthestAhead)
      return Invalid("time is more than a day in the future");
    learn::Rating rating{.round = item.round_id,
                         .group_index = item.group_index,
                         .time = absl::ToUnixMicros(transaction_.now()),
                         .happiness = item.happiness,
                         .weight = item.weight};
    ASSIGN_OR_RETURN(Group group,
                     item.round_id == 0 ? AnyGroup(item) : ProposedGroup(item, rating));
    if (!item.id.empty()) RETURN_IF_ERROR(Prefixed("id", api::CheckId(item.id)));
    if (!item.id.empty() && item.round_id == 0) rating.id_hash = Fingerprint(item.id) | 1;
    if (item.time) rating.time = absl::ToUnixMicros(*item.time);
    if (!item.rater.empty()) {
      const auto rater = std::find_if(group.begin(), group.end(), [&](int member) {
        return resolver_.NameOf(member) == item.rater;
      });
      if (rater == group.end() || item.rater == api::kErasedId)
        return Invalid("rater ", Quoted(item.rater),
                       " is not among those who took part in the group");
      rating.rater = *rater;
    }
    std::sort(group.begin(), group.end());
    rating.members.assign(group.begin(), group.end());
    return rating;
  }

  const api::MemberResolver& resolver() const { return resolver_; }

 private:
  absl::StatusOr<Group> AnyGroup(const api::Feedback& item) {
    if (item.members.empty() || item.group_index != 0) {
      return Invalid(
          "round_id is missing: name a proposed group by round_id and group_index, or any group by "
          "members alone");
    }
    if (item.members.size() < 2) return Invalid("members must name at least two members");
    return resolver_.Numbers("members", item.members, api::MemberResolver::Need::kKnown);
  }

  absl::StatusOr<Group> ProposedGroup(const api::Feedback& item, learn::Rating& rating) {
    ASSIGN_OR_RETURN(const api::NumberedRound* round, OpenRound(item.round_id));
    const Partition& groups = round->assignment.groups;
    if (item.group_index < 0 || item.group_index >= std::ssize(groups)) {
      return Invalid("group_index is ", item.group_index, ", but round ", round->id, " has ",
                     Counted(groups.size(), "group"), ", counted from 0");
    }
    rating.time = round->create_time;
    if (item.group_index == 0) {
      ASSIGN_OR_RETURN(rating.group_index, GroupMeant(item, *round));
    }
    if (!round->details.groups.empty()) {
      const api::GroupDetails& details = round->details.groups[rating.group_index];
      rating.holdout = static_cast<float>(details.holdout ? -round->details.holdout_share
                                                          : round->details.holdout_share);
      rating.pool = details.pool;
    }
    const Group& proposed = groups[rating.group_index];
    if (item.members.empty()) return proposed;
    RETURN_IF_ERROR(api::CheckIds("members", item.members));
    Group present;
    for (const std::string& id : item.members) {
      const auto member = std::find_if(proposed.begin(), proposed.end(), [&](int number) {
        return transaction_.NameOf(number) == id;
      });
      if (member == proposed.end()) {
        return Invalid(Item("members", present.size()), " ", Quoted(id), " was not in group ",
                       rating.group_index, " of round ", round->id,
                       "; for a group that differs from the proposal, leave out round_id");
      }
      present.push_back(*member);
    }
    return present;
  }

  // A group_index of 0 may mean that none was given. The rater, or else the members, then say which
  // group is meant.
  absl::StatusOr<int> GroupMeant(const api::Feedback& item, const api::NumberedRound& round) {
    const std::string& id =
        item.rater.empty() && !item.members.empty() ? item.members[0] : item.rater;
    const Partition& groups = round.assignment.groups;
    const auto named = id.empty() ? std::nullopt : transaction_.Find(id);
    if (id.empty() || (named && std::count(groups[0].begin(), groups[0].end(), named->number) > 0))
      return 0;

    for (int g = group_of_.empty() ? 0 : static_cast<int>(groups.size()); g < std::ssize(groups);
         ++g) {
      for (const int member : groups[g]) group_of_[member] = g;
    }
    if (named && group_of_.contains(named->number)) return group_of_[named->number];
    return Invalid(item.rater.empty() ? "members[0] " : "rater ", Quoted(id),
                   " was in no group of round ", round.id,
                   "; for a group that differs from the proposal, leave out round_id");
  }

  absl::StatusOr<const api::NumberedRound*> OpenRound(int64_t id) {
    if (round_.id != id) {
      ASSIGN_OR_RETURN(round_, ReadRound(reader_, id, transaction_.numbers_in_use()));
      group_of_.clear();
    }
    if (!round_.cancelled) return &round_;
    return WithReason(absl::FailedPreconditionError(
                          absl::StrCat("round_id ", id, " was cancelled, and takes no feedback")),
                      "ROUND_CANCELLED");
  }

  store::CommandReader& reader_;
  const SessionTransaction& transaction_;
  api::MemberResolver resolver_;
  api::NumberedRound
      round_;  // The one that was named last. Only that one is kept, as they can be large.
  absl::flat_hash_map<int, int> group_of_;  // For that round, by member, once it is needed.
};

// Returns how many of the items replaced earlier ratings.
absl::StatusOr<int64_t> AddFeedback(const std::vector<api::Feedback>& items, size_t most_ratings,
                                    store::CommandReader& reader, SessionTransaction& transaction) {
  if (items.empty()) return Invalid("feedback is required: give at least one item");

  FeedbackChecker checker(reader, transaction);
  // Items are checked round by round, so that each round is read once. The first bad one is named.
  std::vector<int> order = Range(items.size());
  std::stable_sort(order.begin(), order.end(),
                   [&](int a, int b) { return items[a].round_id < items[b].round_id; });
  std::vector<learn::Rating> ratings(items.size());
  size_t seats = 0;
  absl::Status refusal;
  for (int first_bad = static_cast<int>(items.size()); const int i : order) {
    if (i > first_bad) continue;
    absl::StatusOr<learn::Rating> rating = checker.Check(items[i]);
    if (!rating.ok()) {
      first_bad = i;
      refusal = Prefixed(Item("feedback", i) + ".", rating.status());
      if (absl::IsUnavailable(refusal)) break;
      continue;
    }
    seats += (ratings[i] = *std::move(rating)).members.size();
    RETURN_IF_ERROR(api::CheckCount("the rated groups of one call", seats, api::kMostSeatsInBatch));
  }
  RETURN_IF_ERROR(refusal);
  RETURN_IF_ERROR(MakeRoom(ratings, seats, most_ratings, transaction));
  transaction.Enrol(checker.resolver());
  int64_t replaced = 0;
  for (size_t i = 0; i < items.size(); ++i) {
    const bool of_a_new_meeting = items[i].round_id == 0 && !items[i].time;
    replaced += transaction.AddRating(std::move(ratings[i]), of_a_new_meeting) ? 1 : 0;
  }
  return replaced;
}

}  // namespace

void SubmitFeedback(SessionManager& sessions, const store::SessionKey& key,
                    std::vector<api::Feedback> items, const api::RequestId& request,
                    std::function<void(absl::StatusOr<api::SessionCounts>)> done) {
  const auto replaced = std::make_shared<int64_t>();
  const int64_t accepted = std::ssize(items);
  auto plan = [items = std::move(items), replaced,
               most = sessions.options().most_ratings](WriteContext& write) -> absl::Status {
    ASSIGN_OR_RETURN(*replaced, AddFeedback(items, most, write.reader, write.transaction));
    return absl::OkStatus();
  };
  const auto finish = [accepted, replaced](WriteContext& write) {
    api::SessionCounts counts = write.transaction.counts();
    counts.accepted = accepted;
    counts.replaced = *replaced;
    return counts;
  };
  sessions.StartWrite<api::SessionCounts>(key, request, /*exclusive=*/false, std::move(plan),
                                          finish, std::move(done));
}

}  // namespace partita::session
