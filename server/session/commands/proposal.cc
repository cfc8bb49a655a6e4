#include "server/session/commands/proposal.h"

#include <algorithm>

#include "base/status_macros.h"
#include "core/learn/strategies/candidate_choice.h"
#include "core/learn/strategies/explore.h"
#include "core/learn/strategies/holdout.h"

namespace partita::session {
namespace {

// Predictions are recorded for up to this many groups of a round, which take well under a second.
constexpr size_t kMostPredictions = 50'000;

absl::Status CheckStrategyAllows(const api::PoolSpec& pool_spec, const learn::Strategy& strategy) {
  if (pool_spec.candidates != nullptr) return strategy.CheckFlexible("candidates");
  if (!pool_spec.pools.empty()) return strategy.CheckFlexible("pools");
  return pool_spec.constraints.empty() ? absl::OkStatus() : strategy.CheckFlexible("constraints");
}

absl::StatusOr<Proposal> ProposeInPools(const api::PoolSpec& pool_spec,
                                        const ProposalInputs& inputs,
                                        const learn::RoundContext& context, Random& random) {
  const learn::Settings& settings = inputs.record.settings;
  Proposal proposal;
  std::vector<Grouping> parts;
  for (const learn::Pool& pool : inputs.pools) {
    const bool holdout = learn::InHoldout(settings, context.round, pool.members);
    absl::StatusOr<Grouping> part =
        holdout ? learn::Explore().Propose(context, pool, random)
                : learn::Strategy::For(settings).Propose(context, pool, random);
    RETURN_IF_ERROR(InPool(pool_spec, parts.size(), part.status()));
    for (size_t g = 0; g < part->groups.size(); ++g) {
      proposal.details.groups.push_back(
          {.pool = static_cast<int>(parts.size()),
           .holdout = holdout,
           .label =
               part->sources.empty() ? "" : pool_spec.LabelOf(parts.size(), part->sources[g])});
    }
    parts.push_back(*std::move(part));
  }
  proposal.assignment = Merge(settings.objective, std::move(parts));
  return proposal;
}

absl::StatusOr<Proposal> ProposeCandidates(const api::PoolSpec& pool_spec,
                                           const ProposalInputs& inputs,
                                           const learn::RoundContext& context, bool weigh_happiness,
                                           solve::SolveOptions options, Random& random) {
  const learn::Pool& pool = inputs.pools[0];
  const bool holdout = learn::InHoldout(inputs.record.settings, context.round, pool.members);
  std::function<EvaluatorPtr(Members)> happiness_among;
  if (weigh_happiness && !holdout)
    happiness_among = [&](Members members) {
      return context.estimate->ForProposal(members, random);
    };
  options.seed = random.Bits();
  Proposal proposal;
  ASSIGN_OR_RETURN(proposal.assignment,
                   learn::ChooseInPool(pool_spec.candidates->list, pool, inputs.reference,
                                       happiness_among, options));
  const Grouping& chosen = proposal.assignment;
  for (const int candidate : chosen.sources)
    proposal.details.groups.push_back(
        {.holdout = holdout, .candidate = candidate, .label = pool_spec.LabelOf(0, candidate)});
  proposal.details.figures = api::SearchFigures{chosen.value, chosen.upper_bound, chosen.optimal};
  return proposal;
}

bool IgnoresHappiness(const api::PoolSpec& pool_spec) {
  return pool_spec.candidates != nullptr && pool_spec.candidates->list.happiness_weight == 0;
}

}  // namespace

absl::StatusOr<ProposalInputs> GatherInputs(const api::PoolSpec& pool_spec,
                                            const ReadContext& read) {
  const SessionState& state = read.state;
  const learn::Strategy& strategy = learn::Strategy::For(state.settings());
  RETURN_IF_ERROR(CheckStrategyAllows(pool_spec, strategy));
  ProposalInputs inputs{state.row(),
                        strategy.needs_ratings()
                            ? state.record()
                            : learn::Record{.settings = state.settings(), .attributes = nullptr}};
  ASSIGN_OR_RETURN(inputs.pools, FormPools(pool_spec, state));
  if (pool_spec.candidates != nullptr)
    inputs.reference = learn::ReferenceMembers(inputs.pools[0].members, state.record().roster);

  // An estimate that is wanted only for the record is worked out for a class, but not for traffic.
  const bool for_the_record = pool_spec.whole_roster() && IsSmall(state.snapshot()) &&
                              !strategy.needs_ratings() && state.row().feedback_count > 0;
  if ((strategy.needs_estimate() && !IgnoresHappiness(pool_spec)) || for_the_record) {
    std::vector<int> members;
    for (const learn::Pool& pool : inputs.pools)
      members.insert(members.end(), pool.members.begin(), pool.members.end());
    inputs.get_estimate = read.fits.ForProposals(state.snapshot(), std::move(members));
  } else if (const FitResultPtr latest = read.fits.Latest()) {
    inputs.get_estimate = [latest, attributes = state.record().attributes](const StopSignal&) {
      return learn::UpToDate(latest->estimate(), attributes);
    };
  }
  return inputs;
}

absl::StatusOr<Proposal> Propose(const api::PoolSpec& pool_spec, const ProposalInputs& inputs,
                                 int64_t round, const StopSignal& stop,
                                 const std::function<solve::SolveOptions()>& start_solving) {
  const learn::Settings& settings = inputs.record.settings;
  ASSIGN_OR_RETURN(const learn::EstimatePtr estimate,
                   inputs.get_estimate ? inputs.get_estimate(stop) : learn::EstimatePtr());
  const solve::SolveOptions options = start_solving();
  const learn::RoundContext context{inputs.record, estimate.get(), round, options.stop};
  const bool rated = inputs.row.feedback_count > 0;
  const learn::Strategy& strategy = learn::Strategy::For(settings);
  const bool is_random = IgnoresHappiness(pool_spec) || strategy.IsRandom(context) ||
                         (strategy.needs_estimate() && !rated);

  Random random(Mix(settings.seed, round));
  ASSIGN_OR_RETURN(Proposal proposal,
                   pool_spec.candidates != nullptr
                       ? ProposeCandidates(pool_spec, inputs, context, !is_random, options, random)
                       : ProposeInPools(pool_spec, inputs, context, random));
  if (stop.Cancelled()) return stop.Why();
  proposal.details.holdout_share = settings.holdout;
  const auto& details = proposal.details.groups;
  proposal.details.random =
      is_random ||
      (!details.empty() && std::all_of(details.begin(), details.end(),
                                       [](const auto& group) { return group.holdout; }));
  proposal.details.took_turns =
      pool_spec.whole_roster() || (settings.take_turns && pool_spec.candidates == nullptr);
  const Partition& groups = proposal.assignment.groups;
  for (size_t g = 0; rated && estimate != nullptr && g < std::min(groups.size(), kMostPredictions);
       ++g)
    proposal.details.groups[g].predicted = estimate->Happiness(groups[g]).mean;
  return proposal;
}

}  // namespace partita::session
