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
  if (round.details.took_turns) CountWaits(round.assignment.unplaced, 1, transaction);
  return round;
}

// One call of ProposeRound.
class Proposer : public std::enable_shared_from_this<Proposer> {
 public:
  Proposer(SessionManager& sessions, store::SessionKey key, api::PoolSpec pool_spec,
           StopSignal stop, api::RequestId request, RunSearch run_search, OnRound done)
      : sessions_(sessions),
        key_(std::move(key)),
        pool_spec_(std::move(pool_spec)),
        stop_(std::move(stop)),
        request_(std::move(request)),
        run_search_(std::move(run_search)),
        done_(std::move(done)) {}

  void Start() {
    absl::Status status;
    try {
      status = Search();
    } catch (const std::exception& error) {
      status = absl::InternalError(error.what());
    }
    // What stood in the way may have been changed by another replica.
    if ((absl::IsInvalidArgument(status) || absl::IsFailedPrecondition(status)) &&
        std::exchange(may_trail_, false))
      return Start();
    if (!status.ok()) End(ReplayOr(status));
  }

 private:
  // Unless it fails, it sees to it that the call is ended or started again.
  absl::Status Search() {
    std::shared_ptr<LiveSession> session = sessions_.Open(key_);
    std::unique_lock turn(session->proposals().turn(), std::defer_lock);
    RETURN_IF_ERROR(Gather(*session, turn));
    const bool quick = IsSurelyQuick(pool_spec_, inputs_);
    // A repeat must not pay for a second search. Any error leads to its first reply.
    if (!quick && !request_.id.empty()) {
      ASSIGN_OR_RETURN(const std::optional<std::string> stored,
                       sessions_.FindReply(key_, request_));
      if (stored) return absl::AlreadyExistsError("the request is a repeat");
    }
    auto ticket =
        std::make_shared<ProposalQueue::Ticket>(session->proposals(), inputs_.row.last_round);
    RETURN_IF_ERROR(run_search_(quick, [&](const StartSolving& start) -> absl::Status {
      ASSIGN_OR_RETURN(proposal_, Propose(pool_spec_, inputs_, ticket->round(), stop_, start));
      return absl::OkStatus();
    }));
    if (!turn) {
      Commit(*session, [self = shared_from_this(), session,
                        ticket](const LiveSession::Outcome& stored) mutable {
        ticket.reset();
        session.reset();
        self->AfterCommit(stored);
      });
      return absl::OkStatus();
    }
    const auto stored = Await<LiveSession::Outcome>(
        [&](auto on_outcome) { Commit(*session, std::move(on_outcome)); });
    ticket.reset();
    turn.unlock();
    AfterCommit(stored);
    return absl::OkStatus();
  }

  // Random groups of given pools need nothing that the commit does not check again, so the first
  // try spares the database the question whether another replica has written.
  absl::Status Gather(LiveSession& session, std::unique_lock<std::timed_mutex>& turn) {
    const auto gather = [&](const ReadContext& read) -> absl::Status {
      ASSIGN_OR_RETURN(inputs_, GatherInputs(pool_spec_, read));
      return absl::OkStatus();
    };
    const std::optional<learn::Settings> settings = session.settings();
    if ((pool_spec_.whole_roster() || (settings && FollowsTheLast(*settings))) &&
        !stop_.Acquire(turn))
      return stop_.Why();
    may_trail_ = searches_++ == 0 && sessions_.store().shared() && settings && !turn &&
                 !learn::Strategy::For(*settings).needs_estimate();
    may_trail_ = may_trail_ && session
                                   .ReadAsLoaded([&](const ReadContext& read) {
                                     return read.state.kept_apart_pairs().empty() ? gather(read)
                                                                                  : Outdated();
                                   })
                                   .ok();
    return may_trail_ ? absl::OkStatus() : session.Read(gather);
  }

  // The stored reply is only the round's id, so that members' ids stay in one place.
  void Commit(LiveSession& session, LiveSession::Done on_outcome) {
    const auto plan = [this](WriteContext& write) -> absl::Status {
      ASSIGN_OR_RETURN(const api::NumberedRound planned,
                       PlanRound(pool_spec_, inputs_, proposal_, write.transaction));
      round_ = NameRound(planned, [&](int member) { return write.transaction.NameOf(member); });
      return absl::OkStatus();
    };
    command_ = {request_, /*exclusive=*/FollowsTheLast(inputs_.record.settings), plan,
                [](WriteContext&) { return absl::OkStatus(); },
                [this] { return Encode(round_.id); }};
    session.Submit(command_, std::move(on_outcome));
  }

  void AfterCommit(const LiveSession::Outcome& stored) {
    if (stored.ok() && !*stored) return End(std::move(round_));
    if (stored.ok())
      return sessions_.RunSoon(
          [self = shared_from_this(), first = **stored] { self->End(self->FirstReply(first)); });
    if (ReasonOf(stored.status()) != kOutdated) return End(stored.status());
    if (searches_ == kMostSearches)
      return End(absl::AbortedError("the session kept changing during the search; try again"));
    if (stop_.Stopped()) return End(stop_.Why());
    sessions_.RunSoon([self = shared_from_this()] { self->Start(); });
  }

  void End(absl::StatusOr<api::Round> reply) {
    sessions_.ForgetIfMissing(key_, reply.status());
    done_(std::move(reply));
  }

  absl::StatusOr<api::Round> FirstReply(const std::string& stored) {
    ASSIGN_OR_RETURN(const int64_t id, Decode<int64_t>(stored));
    ASSIGN_OR_RETURN(api::Round first, GetRound(sessions_, key_, id));
    first.cancelled = false;
    return first;
  }

  // A request that has succeeded before gets its first reply, whatever stands in its way now.
  absl::StatusOr<api::Round> ReplayOr(const absl::Status& error) {
    if (request_.id.empty() || absl::IsUnavailable(error) || absl::IsCancelled(error)) return error;
    ASSIGN_OR_RETURN(const std::optional<std::string> stored, sessions_.FindReply(key_, request_));
    return stored ? FirstReply(*stored) : error;
  }

  SessionManager& sessions_;
  const store::SessionKey key_;
  const api::PoolSpec pool_spec_;
  const StopSignal stop_;
  const api::RequestId request_;
  const RunSearch run_search_;
  const OnRound done_;

  int searches_ = 0;
  bool may_trail_ = false;  // Whether the inputs are of a state that may be behind the store.
  ProposalInputs inputs_;
  Proposal proposal_;
  api::Round round_;
  Command command_;
};

}  // namespace

void ProposeRound(SessionManager& sessions, store::SessionKey key, api::PoolSpec pool_spec,
                  StopSignal stop, api::RequestId request, RunSearch run_search, OnRound done) {
  std::make_shared<Proposer>(sessions, std::move(key), std::move(pool_spec), std::move(stop),
                             std::move(request), std::move(run_search), std::move(done))
      ->Start();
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
