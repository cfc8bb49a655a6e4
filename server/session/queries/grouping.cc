#include "server/session/queries/grouping.h"

#include <algorithm>
#include <utility>

#include "absl/time/clock.h"
#include "base/status_macros.h"
#include "server/api/limits.h"
#include "server/session/queries/status.h"
#include "server/session/state/pools.h"

namespace partita::session {
namespace {

// Most pools end early, so each may take a few times its share of the time that is left.
constexpr double kSharesOfTime = 3;

// All that a grouping needs, copied out of the session.
struct GroupingInputs {
  SessionTotals totals;
  learn::Settings settings;
  learn::AttributeTablePtr attributes;
  FitScheduler::Deferred get_fit;
  FitResultPtr fit;  // Set once the session has been let go.
  std::vector<learn::Pool> pools;
  absl::flat_hash_map<int, std::string> ids;
};

absl::Status CopyInputs(const ReadContext& read, const api::PoolSpec& pool_spec,
                        GroupingInputs& inputs) {
  api::MemberResolver strangers(read.state);
  ASSIGN_OR_RETURN(inputs.pools, FormPools(pool_spec, read.state, strangers));
  for (learn::Pool& pool : inputs.pools) {
    for (const int member : pool.members) inputs.ids[member] = strangers.NameOf(member);
    pool.rules.name = [&inputs, members = Members(pool.members)](int i) {
      return Quoted(inputs.ids.at(members[i]));
    };
  }
  inputs.totals = SessionTotals::Of(read.state);
  inputs.settings = read.state.settings();
  inputs.attributes = read.state.record().attributes;
  inputs.get_fit = read.DeferFit();
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<api::ServedGrouping> GetGrouping(SessionManager& sessions,
                                                const store::SessionKey& key,
                                                const GroupingRequest& request) {
  GroupingInputs inputs;
  RETURN_IF_ERROR(sessions.Read(
      key, [&](const ReadContext& read) { return CopyInputs(read, request.pool_spec, inputs); }));
  inputs.fit = inputs.get_fit();
  inputs.settings.objective = request.objective.value_or(inputs.settings.objective);
  std::vector<Members> pools;
  for (const learn::Pool& pool : inputs.pools) pools.emplace_back(pool.members);
  const std::optional<learn::Convergence> lacking =
      ConvergencePolicy::OfPools(*inputs.fit, inputs.totals.revision, pools, inputs.settings);
  if (lacking && !request.allow_provisional) {
    return WithReason(absl::FailedPreconditionError(
                          absl::StrCat("the session has not converged for these members: ",
                                       HowFar(inputs.totals, *inputs.fit, *lacking),
                                       "; submit more feedback, or set allow_provisional")),
                      "NOT_CONVERGED");
  }
  const Objective objective = inputs.settings.objective;
  const learn::EstimatePtr estimate = learn::UpToDate(inputs.fit->estimate(), inputs.attributes);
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
    absl::StatusOr<Grouping> part =
        solve::Solve({estimate->Expected(pool.members), objective, pool.rules}, options);
    RETURN_IF_ERROR(InPool(request.pool_spec, parts.size(), part.status()));
    Renumber(pool.members, parts.emplace_back(*std::move(part)));
  }
  api::ServedGrouping served = api::AsReply(Merge(objective, std::move(parts)), objective,
                                            [&](int member) { return inputs.ids.at(member); });
  served.provisional = lacking.has_value();
  return served;
}

absl::StatusOr<std::vector<Belief>> PredictHappiness(SessionManager& sessions,
                                                     const store::SessionKey& key,
                                                     const std::vector<api::Ids>& groups,
                                                     const std::string& rater,
                                                     const StopSignal& stop) {
  if (groups.empty()) return Invalid("groups is required: give at least one group");
  std::vector<Group> numbered;
  int rater_number = learn::Rating::kNobody;
  learn::AttributeTablePtr attributes;
  FitScheduler::Deferred get_fit;
  RETURN_IF_ERROR(sessions.Read(key, [&](const ReadContext& read) -> absl::Status {
    api::MemberResolver strangers(read.state);
    for (const api::Ids& group : groups) {
      const std::string field = Item("groups", numbered.size()) + ".members";
      if (group.size() < 2) return Invalid(field, " must name at least two members");
      RETURN_IF_ERROR(api::CheckCount(field, group.size(), kLargestGroupSize));
      ASSIGN_OR_RETURN(numbered.emplace_back(),
                       strangers.Numbers(field, group, api::MemberResolver::Need::kKnown));
      if (rater.empty()) continue;
      const auto found = std::find(group.begin(), group.end(), rater);
      if (found == group.end()) return Invalid("rater ", Quoted(rater), " is not in ", field);
      rater_number = numbered.back()[found - group.begin()];
    }
    attributes = read.state.record().attributes;
    get_fit = read.DeferFit();
    return absl::OkStatus();
  }));
  std::vector<Belief> predictions;
  predictions.reserve(numbered.size());
  const learn::EstimatePtr estimate = learn::UpToDate(get_fit()->estimate(), attributes);
  for (const Group& group : numbered) {
    if (stop.Cancelled()) return absl::CancelledError("the call was cancelled");
    predictions.push_back(estimate->RatingBy(rater_number, group));
  }
  return predictions;
}

}  // namespace partita::session
