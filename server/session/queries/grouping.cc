#include "server/session/queries/grouping.h"

#include <algorithm>
#include <utility>

#include "absl/time/clock.h"
#include "base/status_macros.h"
#include "server/api/limits.h"
#include "server/session/state/pools.h"

namespace partita::session {
namespace {

// Most pools end early, so each may take a few times its share of the time that is left.
constexpr double kSharesOfTime = 3;

// All that a grouping needs, copied out of the session.
struct GroupingInputs {
  SessionTotals totals;
  learn::Settings settings;
  FitScheduler::Promise promise;
  FitResultPtr fit;  // Set once the session has been let go.
  std::vector<learn::Pool> pools;
  absl::flat_hash_map<int, std::string> ids;
};

absl::Status CopyInputs(const LiveSession::View& view, const api::PoolSpec& pool_spec,
                        GroupingInputs& inputs) {
  const SessionTransaction transaction(view.state, absl::Now());
  MemberResolver strangers(transaction);
  ASSIGN_OR_RETURN(inputs.pools, FormPools(pool_spec, transaction, strangers));
  for (learn::Pool& pool : inputs.pools) {
    for (const int member : pool.members) inputs.ids[member] = strangers.NameOf(member);
    pool.rules.name = [&inputs, members = Members(pool.members)](int i) {
      return Quoted(inputs.ids.at(members[i]));
    };
  }
  inputs.totals = view.totals();
  inputs.settings = view.state.settings();
  inputs.promise = view.fit();
  return absl::OkStatus();
}

// The progress of a pool that has not converged, if there is one. The pools share delta.
std::optional<learn::Convergence> Unconverged(const GroupingInputs& inputs, bool whole_roster) {
  const FitResult& fit = *inputs.fit;
  const std::vector<int>& judged = fit.record().roster;
  const bool same_basis = fit.revision().basis == inputs.totals.revision.basis;
  learn::Settings settings = inputs.settings;
  settings.delta /= static_cast<double>(inputs.pools.size());
  for (const learn::Pool& pool : inputs.pools) {
    if (std::ssize(pool.members) <= settings.group_size) continue;
    if (!same_basis) return learn::Convergence();
    const bool covered = std::all_of(pool.members.begin(), pool.members.end(), [&](int member) {
      return std::binary_search(judged.begin(), judged.end(), member);
    });
    if (covered && fit.convergence().converged) continue;
    if (covered && whole_roster) return fit.convergence();
    const learn::Convergence convergence = fit.estimate()->TestConvergence(pool.members, settings);
    if (!convergence.converged) return convergence;
  }
  return std::nullopt;
}

}  // namespace

absl::StatusOr<api::ServedGrouping> ServeGrouping(LiveSession& session,
                                                  const GroupingRequest& request) {
  GroupingInputs inputs;
  RETURN_IF_ERROR(session.Read(
      [&](const LiveSession::View& view) { return CopyInputs(view, request.pool_spec, inputs); }));
  inputs.fit = inputs.promise();
  const std::optional<learn::Convergence> lacking =
      Unconverged(inputs, request.pool_spec.pools.empty());
  if (lacking && !request.allow_provisional) {
    return WithReason(absl::FailedPreconditionError(
                          absl::StrCat("the session has not converged for these members: ",
                                       HowFar(inputs.totals, *inputs.fit, *lacking),
                                       "; submit more feedback, or set allow_provisional")),
                      "NOT_CONVERGED");
  }
  const Objective objective = request.objective.value_or(inputs.settings.objective);
  solve::SolveOptions whole = request.start_solving();
  whole.seed = inputs.settings.seed;
  auto members_left = static_cast<double>(inputs.ids.size());
  std::vector<Grouping> parts;
  for (const learn::Pool& pool : inputs.pools) {
    if (whole.stop.Cancelled()) return absl::CancelledError("the call was cancelled");
    const auto size = static_cast<double>(pool.members.size());
    solve::SolveOptions options = whole;
    options.stop =
        whole.stop.Portion((size <= 20 ? kSharesOfTime : 1) * (size + 1) / (members_left + 1));
    members_left -= size;
    absl::StatusOr<Grouping> part = solve::Solve(
        {inputs.fit->estimate()->Expected(pool.members), objective, pool.rules}, options);
    RETURN_IF_ERROR(InPool(request.pool_spec, parts.size(), part.status()));
    Renumber(pool.members, parts.emplace_back(*std::move(part)));
  }
  api::ServedGrouping served = api::AsReply(Merge(objective, std::move(parts)), objective,
                                            [&](int member) { return inputs.ids.at(member); });
  served.provisional = lacking.has_value();
  return served;
}

absl::StatusOr<std::vector<Belief>> PredictGroups(LiveSession& session,
                                                  const std::vector<api::Ids>& groups,
                                                  const StopSignal& stop) {
  if (groups.empty()) return Invalid("groups is required: give at least one group");
  std::vector<Group> numbered;
  FitScheduler::Promise promise;
  RETURN_IF_ERROR(session.Read([&](const LiveSession::View& view) -> absl::Status {
    const SessionTransaction transaction(view.state, absl::Now());
    MemberResolver strangers(transaction);
    for (const api::Ids& group : groups) {
      const std::string field = Item("groups", numbered.size()) + ".members";
      if (group.size() < 2) return Invalid(field, " must name at least two members");
      RETURN_IF_ERROR(api::CheckCount(field, group.size(), kLargestGroupSize));
      ASSIGN_OR_RETURN(numbered.emplace_back(),
                       strangers.Numbers(field, group, MemberResolver::Need::kKnown));
    }
    promise = view.fit();
    return absl::OkStatus();
  }));
  std::vector<Belief> predictions;
  predictions.reserve(numbered.size());
  const learn::EstimatePtr estimate = promise()->estimate();
  for (const Group& group : numbered) {
    if (stop.Cancelled()) return absl::CancelledError("the call was cancelled");
    predictions.push_back(estimate->Happiness(group));
  }
  return predictions;
}

}  // namespace partita::session
