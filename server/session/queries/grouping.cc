#include "server/session/queries/grouping.h"

#include <algorithm>
#include <utility>

#include "absl/time/clock.h"
#include "base/status_macros.h"
#include "server/api/limits.h"
#include "server/session/state/pools.h"

namespace partita {
namespace {

// Most pools end early, so each may take a few times its share of the time that is left.
constexpr double kSharesOfTime = 3;

// All that a grouping needs, copied out of the session.
struct Order {
  Facts facts;
  Settings settings;
  Analyst::Promise promise;
  AnalysisPtr analysis;  // Set once the session has been let go.
  std::vector<Pool> pools;
  absl::flat_hash_map<int, std::string> ids;
};

absl::Status TakeOrder(const LiveSession::View& view, const Gathering& gathering, Order& order) {
  const Draft draft(view.image, absl::Now());
  Enrolment strangers(draft);
  ASSIGN_OR_RETURN(order.pools, FormPools(gathering, draft, strangers));
  for (Pool& pool : order.pools) {
    for (const int member : pool.members) order.ids[member] = strangers.NameOf(member);
    pool.rules.name = [&order, members = Members(pool.members)](int i) {
      return Quoted(order.ids.at(members[i]));
    };
  }
  order.facts = view.facts();
  order.settings = view.image.settings();
  order.promise = view.analysis();
  return absl::OkStatus();
}

// The progress of a pool that has not converged, if there is one. The pools share delta.
std::optional<Progress> Unconverged(const Order& order, bool whole_roster) {
  const Analysis& analysis = *order.analysis;
  const std::vector<int>& judged = analysis.record().roster;
  const bool same_basis = analysis.stamp().basis == order.facts.stamp.basis;
  Settings settings = order.settings;
  settings.delta /= static_cast<double>(order.pools.size());
  for (const Pool& pool : order.pools) {
    if (std::ssize(pool.members) <= settings.group_size) continue;
    if (!same_basis) return Progress();
    const bool covered = std::all_of(pool.members.begin(), pool.members.end(), [&](int member) {
      return std::binary_search(judged.begin(), judged.end(), member);
    });
    if (covered && analysis.progress().converged) continue;
    if (covered && whole_roster) return analysis.progress();
    const Progress progress = analysis.estimate()->Judge(pool.members, settings);
    if (!progress.converged) return progress;
  }
  return std::nullopt;
}

}  // namespace

absl::StatusOr<ServedGrouping> ServeGrouping(LiveSession& session, const GroupingRequest& request) {
  Order order;
  RETURN_IF_ERROR(session.Read(
      [&](const LiveSession::View& view) { return TakeOrder(view, request.gathering, order); }));
  order.analysis = order.promise();
  const std::optional<Progress> lacking = Unconverged(order, request.gathering.pools.empty());
  if (lacking && !request.allow_provisional) {
    return WithReason(absl::FailedPreconditionError(
                          absl::StrCat("the session has not converged for these members: ",
                                       HowFar(order.facts, *order.analysis, *lacking),
                                       "; submit more feedback, or set allow_provisional")),
                      "NOT_CONVERGED");
  }
  const Objective objective = request.objective.value_or(order.settings.objective);
  SolveOptions whole = request.start_solving();
  whole.seed = order.settings.seed;
  auto members_left = static_cast<double>(order.ids.size());
  std::vector<Grouping> parts;
  for (const Pool& pool : order.pools) {
    if (whole.stop.Cancelled()) return absl::CancelledError("the call was cancelled");
    const auto size = static_cast<double>(pool.members.size());
    SolveOptions options = whole;
    options.stop =
        whole.stop.Portion((size <= 20 ? kSharesOfTime : 1) * (size + 1) / (members_left + 1));
    members_left -= size;
    absl::StatusOr<Grouping> part =
        Solve({order.analysis->estimate()->Expected(pool.members), objective, pool.rules}, options);
    RETURN_IF_ERROR(InPool(request.gathering, parts.size(), part.status()));
    Renumber(pool.members, parts.emplace_back(*std::move(part)));
  }
  ServedGrouping served = Serve(Merge(objective, std::move(parts)), objective,
                                [&](int member) { return order.ids.at(member); });
  served.provisional = lacking.has_value();
  return served;
}

absl::StatusOr<std::vector<Belief>> PredictGroups(LiveSession& session,
                                                  const std::vector<Ids>& groups,
                                                  const StopSignal& stop) {
  if (groups.empty()) return Invalid("groups is required: give at least one group");
  std::vector<Group> numbered;
  Analyst::Promise promise;
  RETURN_IF_ERROR(session.Read([&](const LiveSession::View& view) -> absl::Status {
    const Draft draft(view.image, absl::Now());
    Enrolment strangers(draft);
    for (const Ids& group : groups) {
      const std::string field = Item("groups", numbered.size()) + ".members";
      if (group.size() < 2) return Invalid(field, " must name at least two members");
      RETURN_IF_ERROR(CheckCount(field, group.size(), kLargestGroupSize));
      ASSIGN_OR_RETURN(numbered.emplace_back(),
                       strangers.Numbers(field, group, Enrolment::Need::kKnown));
    }
    promise = view.analysis();
    return absl::OkStatus();
  }));
  std::vector<Belief> predictions;
  predictions.reserve(numbered.size());
  const EstimatePtr estimate = promise()->estimate();
  for (const Group& group : numbered) {
    if (stop.Cancelled()) return absl::CancelledError("the call was cancelled");
    predictions.push_back(estimate->Happiness(group));
  }
  return predictions;
}

ServedGrouping Serve(Grouping solved, Objective objective, const Namer& name) {
  Lineup lineup = NameAll(solved, name);
  solved.groups = {};
  solved.unplaced = {};
  return {std::move(lineup), std::move(solved), objective};
}

}  // namespace partita
