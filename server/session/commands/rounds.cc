#include "server/session/commands/rounds.h"

#include <algorithm>

#include "base/errors.h"
#include "base/status_macros.h"
#include "server/session/commands/proposal.h"
#include "server/session/queries/rounds.h"

namespace partita::session {
namespace {

// Only other replicas, or a stream of changes to these very members, can spoil a search this often.
constexpr int kMostSearches = 50;

// A proposal this small takes a few milliseconds at most. Random groups are far cheaper to find.
constexpr size_t kMostMembersQuick = 32;
constexpr size_t kMostMembersQuickAtRandom = 2000;
constexpr int kMostCandidatesQuick = 50;

constexpr char kOutdated[] = "PROPOSAL_OUTDATED";

absl::Status Outdated() {
  return WithReason(absl::FailedPreconditionError("the session changed during the search"),
                    kOutdated);
}

// Whether each proposal depends on the one before.
bool FollowsTheLast(const learn::Settings& settings) {
  return settings.take_turns || settings.avoid_repeats > 0;
}

bool IsSurelyQuick(const api::PoolSpec& pool_spec, const ProposalInputs& inputs) {
  if (pool_spec.candidates != nullptr)
    return pool_spec.candidates->list.groups.size() <= kMostCandidatesQuick;
  size_t members = 0;
  bool plain = !learn::Strategy::For(inputs.record.settings).needs_estimate();
  for (const learn::Pool& pool : inputs.pools) {
    members += pool.members.size();
    if (!pool.rules.met.empty() || !pool.rules.slots.empty() || pool.rules.constraints.has_counts())
      return false;
    plain = plain && pool.rules.constraints.empty();
  }
  return members <= (plain ? kMostMembersQuickAtRandom : kMostMembersQuick);
}

// Gives the proposal's members the numbers that they have now, which differ only for strangers.
absl::Status Renumber(const ProposalInputs& inputs, bool whole_roster,
                      const SessionTransaction& transaction, api::MemberResolver& resolver,
                      Grouping& assignment) {
  absl::flat_hash_map<int, int> changed;
  for (const NamedPool& pool : inputs.pools) {
    for (size_t i = 0; i < pool.members.size(); ++i) {
      const int member = pool.members[i];
      const std::string& id = (*pool.ids)[i];
      if (member < transaction.numbers_in_use() && transaction.Member(member).active &&
          transaction.Member(member).id == id)
        continue;
      const absl::StatusOr<int> number = resolver.Number(id, api::MemberResolver::Need::kPresent);
      if (whole_roster || !number.ok()) return Outdated();
      if (*number != member) changed[member] = *number;
    }
  }
  const auto update = [&](int& member) {
    if (const auto found = changed.find(member); found != changed.end()) member = found->second;
  };
  for (Group& group : assignment.groups) std::for_each(group.begin(), group.end(), update);
  for (Unplaced& unplaced : assignment.unplaced) update(unplaced.member);
  return api::CheckRoom("members", resolver.numbers_in_use(), api::kMostMembers);
}

bool BreaksAStandingConstraint(const SessionState& state, const Partition& groups) {
  if (state.kept_apart_pairs().empty()) return false;
  for (const Group& group : groups) {
    for (const int member : group) {
      for (const int other : state.KeptApartFrom(member)) {
        if (std::count(group.begin(), group.end(), other) > 0) return true;
      }
    }
  }
  return false;
}

void CountWaits(const std::vector<Unplaced>& unplaced, int change,
                SessionTransaction& transaction) {
  for (const Unplaced& waiting : unplaced) {
    store::MemberRow member = transaction.Member(waiting.member);
    member.waits = std::max<int64_t>(0, member.waits + change);
    if (!member.id.empty()) transaction.SetMember(member);
  }
}

absl::StatusOr<api::NumberedRound> PlanRound(const api::PoolSpec& pool_spec,
                                             const ProposalInputs& inputs, const Proposal& proposal,
                                             SessionTransaction& transaction) {
  const store::SessionRow& now = transaction.row();
  if (now.uid != inputs.row.uid || now.settings != inputs.row.settings ||
      (FollowsTheLast(transaction.settings()) && now.last_round != inputs.row.last_round))
    return Outdated();
  api::NumberedRound round{transaction.next_round(), proposal.assignment, false,
                           absl::ToUnixMicros(transaction.now()), proposal.details};
  api::MemberResolver resolver(transaction);
  RETURN_IF_ERROR(
      Renumber(inputs, pool_spec.whole_roster(), transaction, resolver, round.assignment));
  if (BreaksAStandingConstraint(transaction.state(), round.assignment.groups)) return Outdated();

  transaction.Enrol(resolver);
  transaction.SetRound(round);
  if (transaction.settings().avoid_repeats > 0) transaction.Remember(round);
  if (pool_spec.whole_roster() || round.details.took_turns)
    CountWaits(round.assignment.unplaced, 1, transaction);
  return round;
}

// One call of ProposeRound.
class Proposer {
 public:
  Proposer(SessionManager& sessions, const store::SessionKey& key, const api::PoolSpec& pool_spec,
           const StopSignal& stop, const api::RequestId& request, const RunSearch& run_search)
      : sessions_(sessions),
        key_(key),
        pool_spec_(pool_spec),
        stop_(stop),
        request_(request),
        run_search_(run_search),
        session_(sessions.Open(key)),
        turn_(session_->proposals().turn(), std::defer_lock) {}

  absl::StatusOr<api::Round> Run() {
    for (int search = 0; search < kMostSearches; ++search) {
      absl::StatusOr<api::Round> round = Try(/*first=*/search == 0);
      if (ReasonOf(round.status()) != kOutdated) return round;
      if (stop_.Stopped()) return stop_.Why();
    }
    return absl::AbortedError("the session kept changing during the search; try again");
  }

 private:
  // Random groups of given pools need nothing that the commit does not check again, so the first
  // try spares the database the question whether another replica has written.
  absl::StatusOr<ProposalInputs> Gather(bool first) {
    absl::StatusOr<ProposalInputs> inputs;
    const auto gather = [&](const ReadContext& read) {
      return (inputs = GatherInputs(pool_spec_, read)).status();
    };
    const std::optional<learn::Settings> settings = session_->settings();
    if (!turn_ && (pool_spec_.whole_roster() || (settings && FollowsTheLast(*settings))) &&
        !stop_.Acquire(turn_))
      return stop_.Why();
    const bool may_trail =
        first && settings && !turn_ && !learn::Strategy::For(*settings).needs_estimate();
    if (may_trail && session_->ReadAsLoaded(gather).ok()) return inputs;
    RETURN_IF_ERROR(session_->Read(gather));
    return inputs;
  }

  absl::StatusOr<api::Round> Try(bool first) {
    const absl::StatusOr<ProposalInputs> inputs = Gather(first);
    if (!inputs.ok()) return ReplayOr(inputs.status());
    const bool quick = IsSurelyQuick(pool_spec_, *inputs);
    if (!quick) {
      // A repeat must not pay for a second search.
      absl::StatusOr<api::Round> earlier = ReplayOr(Outdated());
      if (ReasonOf(earlier.status()) != kOutdated) return earlier;
    }
    const ProposalQueue::Ticket ticket(session_->proposals(), inputs->row.last_round);
    absl::StatusOr<Proposal> proposal;
    const auto search = [&](const StartSolving& start) {
      return (proposal = Propose(pool_spec_, *inputs, ticket.round(), stop_, start)).status();
    };
    const absl::Status searched =
        run_search_ ? run_search_(quick, search)
                    : search([&] { return solve::SolveOptions{.stop = stop_.Within(1)}; });
    return searched.ok() ? Commit(*inputs, *proposal) : ReplayOr(searched);
  }

  // The stored reply is only the round's id, so that members' ids stay in one place.
  absl::StatusOr<api::Round> Commit(const ProposalInputs& inputs, const Proposal& proposal) {
    api::Round round;
    const Command command{
        request_, /*exclusive=*/FollowsTheLast(inputs.record.settings),
        [&](WriteContext& write) -> absl::Status {
          ASSIGN_OR_RETURN(const api::NumberedRound planned,
                           PlanRound(pool_spec_, inputs, proposal, write.transaction));
          round = NameRound(planned, [&](int member) { return write.transaction.NameOf(member); });
          return absl::OkStatus();
        },
        [](WriteContext&) { return absl::OkStatus(); }, [&] { return Encode(round.id); }};
    ASSIGN_OR_RETURN(const std::optional<std::string> stored, session_->Execute(command));
    return stored ? FirstReply(*stored) : std::move(round);
  }

  absl::StatusOr<api::Round> FirstReply(const std::string& stored) {
    ASSIGN_OR_RETURN(const int64_t id, Decode<int64_t>(stored));
    ASSIGN_OR_RETURN(api::Round round, GetRound(sessions_, key_, id));
    round.cancelled = false;
    return round;
  }

  // A request that has succeeded before gets its first reply, whatever stands in its way now.
  absl::StatusOr<api::Round> ReplayOr(const absl::Status& error) {
    if (request_.id.empty() || absl::IsUnavailable(error) || absl::IsCancelled(error)) return error;
    ASSIGN_OR_RETURN(const std::optional<std::string> stored, sessions_.FindReply(key_, request_));
    return stored ? FirstReply(*stored) : error;
  }

  SessionManager& sessions_;
  const store::SessionKey& key_;
  const api::PoolSpec& pool_spec_;
  const StopSignal& stop_;
  const api::RequestId& request_;
  const RunSearch& run_search_;
  const std::shared_ptr<LiveSession> session_;
  std::unique_lock<std::timed_mutex> turn_;
};

}  // namespace

absl::StatusOr<api::Round> ProposeRound(SessionManager& sessions, const store::SessionKey& key,
                                        const api::PoolSpec& pool_spec, const StopSignal& stop,
                                        const api::RequestId& request,
                                        const RunSearch& run_search) {
  absl::StatusOr<api::Round> round =
      Proposer(sessions, key, pool_spec, stop, request, run_search).Run();
  sessions.ForgetIfMissing(key, round.status());
  return round;
}

absl::StatusOr<api::Round> CancelRound(SessionManager& sessions, const store::SessionKey& key,
                                       int64_t id, const api::RequestId& request) {
  const auto plan = [&](WriteContext& write) -> absl::Status {
    SessionTransaction& transaction = write.transaction;
    ASSIGN_OR_RETURN(api::NumberedRound round,
                     ReadRound(write.reader, id, transaction.numbers_in_use()));
    if (std::exchange(round.cancelled, true)) return absl::OkStatus();
    transaction.SetRound(round);
    if (transaction.state().round_memory().rounds().contains(id)) transaction.Remember(round);
    if (round.details.took_turns) CountWaits(round.assignment.unplaced, -1, transaction);
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(sessions.Change(key, request, plan).status());
  return GetRound(sessions, key, id);
}

}  // namespace partita::session
