#include "server/session/commands/lifecycle.h"

#include <deque>

#include "core/learn/strategies/strategy.h"
#include "server/api/limits.h"
#include "server/session/queries/status.h"
#include "server/session/state/stored_form.h"

namespace partita::session {
namespace {

// A stored reply holds no name, since the session may have been imported under another.
absl::StatusOr<api::SessionView> Named(const store::SessionKey& key,
                                       absl::StatusOr<api::SessionView> view) {
  if (view.ok()) view->name = key.name;
  return view;
}

absl::StatusOr<api::SessionView> DescribeAfter(WriteContext& write) {
  if (write.fit_after == nullptr) write.fit_after = write.fits.After(write.transaction);
  const SessionTotals totals{write.transaction.row(), write.transaction.Preview().revision,
                             write.transaction.state().ratings_of_rounds()};
  return Describe(totals, *write.fit_after, write.validations.WithoutWaiting(write.fit_after));
}

// When avoid_repeats is raised, the rounds that have not expired yet count too.
absl::Status RememberPastRounds(int avoid_repeats, store::CommandReader& reader,
                                SessionTransaction& transaction) {
  const int wanted = avoid_repeats + RoundMemory::kSpareRounds;
  std::deque<api::NumberedRound> rounds;
  int64_t seats = 0;
  const auto seats_of = [](const api::NumberedRound& round) {
    int64_t count = 0;
    for (const Group& group : round.assignment.groups) count += std::ssize(group);
    return count;
  };
  for (int64_t next = std::max<int64_t>(1, transaction.next_round() - wanted);;) {
    ASSIGN_OR_RETURN(const std::vector<store::RoundRow> rows, reader.Rounds(next, wanted));
    if (rows.empty()) break;
    next = rows.back().number + 1;
    for (const store::RoundRow& row : rows) {
      ASSIGN_OR_RETURN(rounds.emplace_back(), FromRow(row, transaction.numbers_in_use()));
      for (seats += seats_of(rounds.back()); seats > RoundMemory::kMostSeats; rounds.pop_front())
        seats -= seats_of(rounds.front());
    }
  }
  for (const api::NumberedRound& round : rounds) transaction.Remember(round);
  return absl::OkStatus();
}

}  // namespace

absl::Status CheckSettings(const learn::Settings& settings, size_t roster, size_t pairs) {
  RETURN_IF_ERROR(learn::CheckRanges(settings));
  const learn::Strategy& strategy = learn::Strategy::For(settings);
  RETURN_IF_ERROR(strategy.CheckUsable(settings, roster));
  return pairs > 0 ? strategy.CheckFlexible("standing constraints") : absl::OkStatus();
}

absl::StatusOr<api::SessionView> CreateSession(SessionManager& sessions,
                                               const store::SessionKey& key,
                                               const api::Ids& members,
                                               const learn::Settings& settings,
                                               const api::RequestId& request) {
  RETURN_IF_ERROR(api::CheckIds("members", members));
  RETURN_IF_ERROR(CheckSettings(settings, members.size(), 0));
  const int64_t now = absl::ToUnixMicros(absl::Now());
  store::Changes first{.session = {.version = 1,
                                   .settings = Encode(settings),
                                   .create_time = now,
                                   .update_time = now,
                                   .member_count = std::ssize(members)}};
  Snapshot snapshot;
  snapshot.SetSettings(settings);
  for (const std::string& id : members) {
    RETURN_IF_ERROR(Prefixed(Item("members", first.members.size()), api::CheckNewId(id)));
    first.members.push_back({static_cast<int>(first.members.size()), id});
  }
  snapshot.SetMembers(first.members);
  const FitResult fit(std::move(snapshot), nullptr, {});
  first.session.converged = fit.convergence().converged;
  ASSIGN_OR_RETURN(const api::SessionView view, Describe({first.session, fit.revision()}, fit, {}));
  if (!request.id.empty())
    first.receipts.push_back({request.id, request.fingerprint, Encode(view), now});

  const absl::Status created =
      sessions.store().Create(key, first, sessions.options().most_sessions);
  if (created.ok()) return Named(key, view);
  ASSIGN_OR_RETURN(const std::string reply, sessions.ReplayCreation(key, request, created));
  return Named(key, Decode<api::SessionView>(reply));
}

absl::StatusOr<api::SessionView> UpdateSession(
    SessionManager& sessions, const store::SessionKey& key,
    const std::function<absl::StatusOr<learn::Settings>(const learn::Settings&)>& edit,
    const api::RequestId& request) {
  const auto plan = [&](WriteContext& write) -> absl::Status {
    SessionTransaction& transaction = write.transaction;
    ASSIGN_OR_RETURN(const learn::Settings settings, edit(transaction.settings()));
    if (settings.seed != transaction.settings().seed)
      return Invalid("config.seed cannot be changed");
    const api::SessionCounts counts = transaction.counts();
    RETURN_IF_ERROR(CheckSettings(settings, counts.member_count, counts.pair_count));
    if (settings.avoid_repeats > transaction.settings().avoid_repeats)
      RETURN_IF_ERROR(RememberPastRounds(settings.avoid_repeats, write.reader, transaction));
    transaction.SetSettings(settings);
    return absl::OkStatus();
  };
  return Named(
      key, sessions.Write<api::SessionView>(key, request, /*exclusive=*/true, plan, DescribeAfter));
}

absl::Status DeleteSession(SessionManager& sessions, const store::SessionKey& key,
                           const api::RequestId& request) {
  std::optional<store::Receipt> receipt;
  if (!request.id.empty()) {
    receipt = {absl::StrCat("delete/", key.tenant.size(), "/", key.name.size(), "/", key.tenant,
                            key.name, request.id),
               request.fingerprint, "", absl::ToUnixMicros(absl::Now())};
  }
  absl::Status deleted = sessions.store().Delete(key, receipt);
  sessions.Forget(key);
  if (!receipt || !(absl::IsNotFound(deleted) || absl::IsAlreadyExists(deleted))) return deleted;
  ASSIGN_OR_RETURN(const std::optional<store::Receipt> earlier,
                   sessions.store().FindLooseReceipt(receipt->request_id));
  return earlier ? api::Replay(*earlier, request).status() : deleted;
}

}  // namespace partita::session
