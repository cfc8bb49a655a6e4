#include "server/session/queries/grouping.h"

#include <algorithm>
#include <utility>

#include "absl/time/clock.h"
#include "base/status_macros.h"
#include "core/learn/strategies/candidate_choice.h"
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
  DeferredFit get_fit;
  std::vector<NamedPool> pools;
  std::vector<int> reference;  // For candidates.
};

bool HasAChoice(const learn::Pool& pool, const api::PoolSpec& pool_spec) {
  if (pool_spec.candidates != nullptr)
    return pool_spec.candidates->list.happiness_weight > 0 && pool.members.size() > 2;
  const Rules& rules = pool.rules;
  if (!rules.slots.empty()) return rules.slots.size() > 1 && pool.members.size() > 2;
  const auto count = static_cast<int>(pool.members.size());
  return rules.counts_groups() ? rules.ShapeFor(count).groups > 1 : count > rules.group_size;
}

// Random groups under the problem's rules, with the model's figures for them.
absl::StatusOr<Grouping> RandomGroups(const Problem& problem, const solve::SolveOptions& options) {
  ASSIGN_OR_RETURN(const Grouping best, solve::Solve(problem, options));
  Random random(options.seed);
  ASSIGN_OR_RETURN(Grouping grouping, solve::GroupAtRandom(problem.evaluator->size(), problem.rules,
                                                           options.stop, random));
  grouping.value = Value(*problem.evaluator, problem.objective, grouping.groups);
  grouping.upper_bound = std::max(best.upper_bound, grouping.value);
  grouping.optimal = false;
  grouping.random_value = best.random_value;
  grouping.method = "random";
  return grouping;
}

// The labels of the groups are added to `labels`.
absl::StatusOr<Grouping> SolvePools(const GroupingInputs& inputs, const api::PoolSpec& pool_spec,
                                    const learn::Estimate& estimate, bool at_random,
                                    const solve::SolveOptions& whole,
                                    std::vector<std::string>& labels) {
  double members_left = 0;
  for (const learn::Pool& pool : inputs.pools)
    members_left += static_cast<double>(pool.members.size());
  std::vector<Grouping> parts;
  for (const learn::Pool& pool : inputs.pools) {
    if (whole.stop.Cancelled()) return whole.stop.Why();
    const auto size = static_cast<double>(pool.members.size());
    solve::SolveOptions options = whole;
    options.stop =
        whole.stop.Portion((size <= 20 ? kSharesOfTime : 1) * (size + 1) / (members_left + 1));
    members_left -= size;
    const Problem problem{estimate.Expected(pool.members), inputs.settings.objective, pool.rules};
    absl::StatusOr<Grouping> part = at_random && HasAChoice(pool, pool_spec)
                                        ? RandomGroups(problem, options)
                                        : solve::Solve(problem, options);
    RETURN_IF_ERROR(InPool(pool_spec, parts.size(), part.status()));
    for (size_t g = 0; g < part->groups.size(); ++g)
      labels.push_back(part->sources.empty() ? ""
                                             : pool_spec.LabelOf(parts.size(), part->sources[g]));
    Renumber(pool.members, parts.emplace_back(*std::move(part)));
  }
  return Merge(inputs.settings.objective, std::move(parts));
}

}  // namespace

absl::StatusOr<api::ServedGrouping> GetGrouping(SessionManager& sessions,
                                                const store::SessionKey& key,
                                                const GroupingRequest& request) {
  const api::PoolSpec& pool_spec = request.pool_spec;
  GroupingInputs inputs;
  RETURN_IF_ERROR(sessions.Read(key, [&](const ReadContext& read) -> absl::Status {
    inputs = {SessionTotals::Of(read.state), read.state.settings(), read.state.record().attributes,
              read.DeferFit()};
    ASSIGN_OR_RETURN(inputs.pools, FormPools(pool_spec, read.state));
    if (pool_spec.candidates != nullptr)
      inputs.reference =
          learn::ReferenceMembers(inputs.pools[0].members, read.state.record().roster);
    return absl::OkStatus();
  }));
  ASSIGN_OR_RETURN(const FitResultPtr fit, inputs.get_fit(request.stop));
  inputs.settings.objective = request.objective.value_or(inputs.settings.objective);

  std::vector<Members> undecided;
  absl::flat_hash_map<int, const std::string*> ids;
  for (const NamedPool& pool : inputs.pools) {
    if (HasAChoice(pool, pool_spec)) undecided.emplace_back(pool.members);
    for (size_t i = 0; i < pool.members.size(); ++i) ids[pool.members[i]] = &(*pool.ids)[i];
  }
  const std::optional<learn::Convergence> lacking =
      ConvergencePolicy::OfPools(*fit, inputs.totals.revision, undecided, inputs.settings);
  if (lacking && !request.allow_provisional) {
    return WithReason(absl::FailedPreconditionError(
                          absl::StrCat("the session has not converged for these members: ",
                                       HowFar(inputs.totals, *fit, *lacking),
                                       "; submit more feedback, or set allow_provisional")),
                      "NOT_CONVERGED");
  }

  const learn::EstimatePtr estimate = learn::UpToDate(fit->estimate(), inputs.attributes);
  // A candidate's fit is a sum over its members, whatever the objective.
  const bool misleads = !undecided.empty() && estimate->Misleads(pool_spec.candidates != nullptr
                                                                     ? Objective::kPerMember
                                                                     : inputs.settings.objective);
  if (misleads && !request.allow_provisional) {
    return WithReason(absl::FailedPreconditionError(
                          "the ratings are clearly against the model's curve, so its best groups "
                          "would be worse than random ones; switch to the adaptive model, or set "
                          "allow_provisional for groups that ignore happiness"),
                      "NOT_CONVERGED");
  }
  solve::SolveOptions options = request.start_solving();
  options.seed = inputs.settings.seed;
  std::vector<std::string> labels;
  Grouping grouping;
  std::optional<Objective> objective;
  if (pool_spec.candidates != nullptr) {
    std::function<EvaluatorPtr(Members)> happiness_among;
    if (!undecided.empty() && !misleads)
      happiness_among = [&](Members members) { return estimate->Expected(members); };
    ASSIGN_OR_RETURN(grouping, learn::ChooseInPool(pool_spec.candidates->list, inputs.pools[0],
                                                   inputs.reference, happiness_among, options));
    for (const int candidate : grouping.sources) labels.push_back(pool_spec.LabelOf(0, candidate));
  } else {
    objective = inputs.settings.objective;
    ASSIGN_OR_RETURN(grouping, SolvePools(inputs, pool_spec, *estimate, misleads, options, labels));
  }
  api::ServedGrouping served =
      api::AsReply(std::move(grouping), objective, [&](int member) { return *ids.at(member); });
  served.assignment.labels = std::move(labels);
  served.provisional = lacking.has_value() || misleads;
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
  DeferredFit get_fit;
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
  ASSIGN_OR_RETURN(const FitResultPtr fit, get_fit(stop));
  const learn::EstimatePtr estimate = learn::UpToDate(fit->estimate(), attributes);
  for (const Group& group : numbered) {
    if (stop.Stopped()) return stop.Why();
    predictions.push_back(estimate->RatingBy(rater_number, group));
  }
  return predictions;
}

}  // namespace partita::session
