#include "server/session/commands/lifecycle.h"

#include "core/learn/strategies/strategy.h"
#include "server/api/limits.h"
#include "server/session/queries/status.h"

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
  return Describe(totals, *write.fit_after, write.validations.For(write.fit_after));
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
