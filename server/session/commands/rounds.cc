#include "server/session/commands/rounds.h"

#include "core/learn/strategies/explore.h"
#include "core/learn/strategies/holdout.h"
#include "server/session/queries/rounds.h"
#include "server/session/state/pools.h"

namespace partita::session {
namespace {

// Proposals are paced by work, so that they repeat. This only ends a hopeless search for groups
// that keep the constraints.
constexpr double kMostSecondsToPropose = 5;

absl::Status CheckStrategyAllows(const api::PoolSpec& pool_spec, const learn::Strategy& strategy) {
  if (!pool_spec.pools.empty()) return strategy.CheckFlexible("pools");
  const api::NamedConstraints& constraints = pool_spec.constraints;
  if (constraints.keep_apart.empty() && constraints.keep_together.empty()) return absl::OkStatus();
  return strategy.CheckFlexible("constraints");
}

absl::StatusOr<api::Round> PlanRound(const api::PoolSpec& pool_spec, const StopSignal& stop,
                                     WriteContext& write) {
  SessionTransaction& transaction = write.transaction;
  const learn::Settings& settings = transaction.settings();
  const learn::Strategy& strategy = learn::Strategy::For(settings);
  RETURN_IF_ERROR(CheckStrategyAllows(pool_spec, strategy));
  api::MemberResolver resolver(transaction);
  ASSIGN_OR_RETURN(const std::vector<learn::Pool> pools,
                   FormPools(pool_spec, transaction.state(), resolver));
  const learn::EstimatePtr known =
      strategy.needs_estimate() ? write.fits.ForProposals(transaction.state().snapshot()) : nullptr;
  const learn::RoundContext context{transaction.state().record(), known.get(),
                                    transaction.next_round(), stop.Within(kMostSecondsToPropose)};
  Random random(Mix(settings.seed, context.round));
  std::vector<Grouping> parts;
  api::RoundDetails details{.holdout_share = settings.holdout,
                            .random = strategy.IsRandom(context)};
  for (const learn::Pool& pool : pools) {
    const bool holdout = learn::InHoldout(settings, context.round, pool.members);
    absl::StatusOr<Grouping> part = holdout ? learn::Explore().Propose(context, pool, random)
                                            : strategy.Propose(context, pool, random);
    RETURN_IF_ERROR(InPool(pool_spec, parts.size(), part.status()));
    details.groups.insert(details.groups.end(), part->groups.size(),
                          {static_cast<int>(parts.size()), holdout});
    parts.push_back(*std::move(part));
  }
  if (stop.Cancelled()) return absl::CancelledError("the call was cancelled");
  const api::NumberedRound round{.id = context.round,
                                 .assignment = Merge(settings.objective, std::move(parts)),
                                 .create_time = absl::ToUnixMicros(transaction.now()),
                                 .details = std::move(details)};
  transaction.Enrol(resolver);
  transaction.SetRound(round);
  for (size_t i = 0; pool_spec.pools.empty() && i < round.assignment.unplaced.size(); ++i) {
    store::MemberRow member = transaction.Member(round.assignment.unplaced[i].member);
    ++member.waits;
    transaction.SetMember(member);
  }
  return NameRound(round, [&](int member) { return transaction.NameOf(member); });
}

}  // namespace

// The stored reply is only the round's id, so that members' ids stay in one place.
absl::StatusOr<api::Round> ProposeRound(SessionManager& sessions, const store::SessionKey& key,
                                        const api::PoolSpec& pool_spec, const StopSignal& stop,
                                        const api::RequestId& request) {
  api::Round round;
  bool planned_here = false;
  const auto plan = [&](WriteContext& write) -> absl::Status {
    ASSIGN_OR_RETURN(round, PlanRound(pool_spec, stop, write));
    return absl::OkStatus();
  };
  ASSIGN_OR_RETURN(const int64_t id,
                   sessions.Write<int64_t>(key, request, /*exclusive=*/pool_spec.pools.empty(),
                                           plan, [&](WriteContext&) {
                                             planned_here = true;
                                             return round.id;
                                           }));
  if (planned_here && id == round.id) return round;
  ASSIGN_OR_RETURN(round, GetRound(sessions, key, id));
  round.cancelled = false;
  return round;
}

absl::StatusOr<api::Round> CancelRound(SessionManager& sessions, const store::SessionKey& key,
                                       int64_t id, const api::RequestId& request) {
  const auto plan = [&](WriteContext& write) -> absl::Status {
    ASSIGN_OR_RETURN(api::NumberedRound round,
                     ReadRound(write.reader, id, write.transaction.numbers_in_use()));
    round.cancelled = true;
    write.transaction.SetRound(round);
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(sessions.Change(key, request, plan).status());
  return GetRound(sessions, key, id);
}

}  // namespace partita::session
