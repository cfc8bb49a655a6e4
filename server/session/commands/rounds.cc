#include "server/session/commands/rounds.h"

#include <algorithm>
#include <map>
#include <utility>

#include "base/status_macros.h"
#include "server/api/limits.h"
#include "server/session/state/pools.h"

namespace partita::session {
namespace {

// Proposals are paced by work, so that they repeat. This only ends a hopeless search for groups
// that keep the constraints.
constexpr double kMostSecondsToPropose = 5;

// One rating from far in the future would make all the others look old.
constexpr absl::Duration kFarthestAhead = absl::Hours(24);

absl::Status CheckStrategyAllows(const api::PoolSpec& pool_spec, const learn::Strategy& strategy) {
  if (!pool_spec.pools.empty()) return strategy.CheckFlexible("pools");
  const api::NamedConstraints& constraints = pool_spec.constraints;
  if (constraints.keep_apart.empty() && constraints.keep_together.empty()) return absl::OkStatus();
  return strategy.CheckFlexible("constraints");
}

// Checks feedback items one by one. Its errors start at the name of the item's field.
class FeedbackChecker {
 public:
  FeedbackChecker(store::SessionReader& reader, const SessionTransaction& transaction)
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
                     item.round_id == 0 ? AnyGroup(item) : ProposedGroup(item, rating.time));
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

  const MemberResolver& resolver() const { return resolver_; }

 private:
  absl::StatusOr<Group> AnyGroup(const api::Feedback& item) {
    if (item.members.empty() || item.group_index != 0) {
      return Invalid(
          "round_id is missing: name a proposed group by round_id and group_index, or any group by "
          "members alone");
    }
    if (item.members.size() < 2) return Invalid("members must name at least two members");
    return resolver_.Numbers("members", item.members, MemberResolver::Need::kKnown);
  }

  absl::StatusOr<Group> ProposedGroup(const api::Feedback& item, int64_t& time) {
    ASSIGN_OR_RETURN(const NumberedRound* round, OpenRound(item.round_id));
    const Partition& groups = round->assignment.groups;
    if (item.group_index < 0 || item.group_index >= std::ssize(groups)) {
      return Invalid("group_index is ", item.group_index, ", but round ", round->id, " has ",
                     groups.size(), " group(s), counted from 0");
    }
    time = round->create_time;
    const Group& proposed = groups[item.group_index];
    if (item.members.empty()) return proposed;
    RETURN_IF_ERROR(api::CheckIds("members", item.members));
    Group present;
    for (const std::string& id : item.members) {
      const auto member = std::find_if(proposed.begin(), proposed.end(), [&](int number) {
        return transaction_.NameOf(number) == id;
      });
      if (member == proposed.end()) {
        return Invalid(Item("members", present.size()), " ", Quoted(id), " was not in group ",
                       item.group_index, " of round ", round->id,
                       "; for a group that differs from the proposal, leave out round_id");
      }
      present.push_back(*member);
    }
    return present;
  }

  absl::StatusOr<const NumberedRound*> OpenRound(int64_t id) {
    if (!rounds_.contains(id)) {
      ASSIGN_OR_RETURN(rounds_[id], ReadRound(reader_, id, transaction_.members()));
    }
    if (!rounds_[id].cancelled) return &rounds_[id];
    return WithReason(absl::FailedPreconditionError(
                          absl::StrCat("round_id ", id, " was cancelled, and takes no feedback")),
                      "ROUND_CANCELLED");
  }

  store::SessionReader& reader_;
  const SessionTransaction& transaction_;
  MemberResolver resolver_;
  std::map<int64_t, NumberedRound> rounds_;
};

}  // namespace

absl::StatusOr<NumberedRound> ReadRound(store::SessionReader& reader, int64_t id, size_t members) {
  if (id < 1 || id > reader.row().last_round) {
    return WithReason(
        absl::NotFoundError(absl::StrCat("round_id ", id, " is unknown: the session has had ",
                                         reader.row().last_round, " round(s)")),
        "ROUND_NOT_FOUND");
  }
  ASSIGN_OR_RETURN(const std::vector<store::RoundRow> rows, reader.Rounds(id, 1));
  if (!rows.empty() && rows[0].number == id) return FromRow(rows[0], members);
  return WithReason(absl::NotFoundError(absl::StrCat(
                        "round_id ", id, " has expired; its groups can still be rated by members")),
                    "ROUND_EXPIRED");
}

api::Round NameRound(const NumberedRound& round, const Namer& name) {
  return {round.id, api::NameAll(round.assignment, name), round.cancelled,
          absl::FromUnixMicros(round.create_time)};
}

absl::StatusOr<api::Round> ProposeRound(const api::PoolSpec& pool_spec,
                                        const std::function<learn::EstimatePtr()>& estimate,
                                        const StopSignal& stop, SessionTransaction& transaction) {
  const learn::Settings& settings = transaction.settings();
  const learn::Strategy& strategy = learn::Strategy::For(settings);
  RETURN_IF_ERROR(CheckStrategyAllows(pool_spec, strategy));
  MemberResolver resolver(transaction);
  ASSIGN_OR_RETURN(const std::vector<learn::Pool> pools,
                   FormPools(pool_spec, transaction, resolver));
  const learn::EstimatePtr known = strategy.needs_estimate() ? estimate() : nullptr;
  const learn::RoundContext context{transaction.state().record(), known.get(),
                                    transaction.next_round(), stop.Within(kMostSecondsToPropose)};
  Random random(Mix(settings.seed, context.round));
  std::vector<Grouping> parts;
  for (const learn::Pool& pool : pools) {
    absl::StatusOr<Grouping> part = strategy.Propose(context, pool, random);
    RETURN_IF_ERROR(InPool(pool_spec, parts.size(), part.status()));
    parts.push_back(*std::move(part));
  }
  if (stop.Cancelled()) return absl::CancelledError("the call was cancelled");
  const NumberedRound round{.id = context.round,
                            .assignment = Merge(settings.objective, std::move(parts)),
                            .create_time = absl::ToUnixMicros(transaction.now())};
  resolver.Commit(transaction);
  transaction.SetRound(round);
  return NameRound(round, [&](int member) { return transaction.NameOf(member); });
}

absl::Status CancelRound(int64_t id, store::SessionReader& reader,
                         SessionTransaction& transaction) {
  ASSIGN_OR_RETURN(NumberedRound round, ReadRound(reader, id, transaction.members()));
  round.cancelled = true;
  transaction.SetRound(round);
  return absl::OkStatus();
}

absl::StatusOr<int64_t> AddFeedback(const std::vector<api::Feedback>& items,
                                    store::SessionReader& reader, SessionTransaction& transaction) {
  if (items.empty()) return Invalid("feedback is required: give at least one item");
  RETURN_IF_ERROR(api::CheckRoom("ratings", transaction.row().feedback_count + items.size(),
                                 api::kMostFeedback));
  FeedbackChecker checker(reader, transaction);
  std::vector<learn::Rating> ratings;
  ratings.reserve(items.size());
  size_t seats = 0;
  for (const api::Feedback& item : items) {
    absl::StatusOr<learn::Rating> rating = checker.Check(item);
    if (!rating.ok()) return Prefixed(Item("feedback", ratings.size()) + ".", rating.status());
    seats += ratings.emplace_back(*std::move(rating)).members.size();
    RETURN_IF_ERROR(api::CheckCount("the rated groups of one call", seats, api::kMostSeatsInBatch));
  }
  RETURN_IF_ERROR(
      api::CheckRoom("members of rated groups", transaction.seats() + seats, api::kMostSeats));
  checker.resolver().Commit(transaction);
  int64_t replaced = 0;
  for (size_t i = 0; i < items.size(); ++i) {
    const bool of_a_new_meeting = items[i].round_id == 0 && !items[i].time;
    replaced += transaction.AddRating(std::move(ratings[i]), of_a_new_meeting) ? 1 : 0;
  }
  return replaced;
}

}  // namespace partita::session
