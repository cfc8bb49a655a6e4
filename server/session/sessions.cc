// The writes of Sessions, and its housekeeping.
#include "server/session/sessions.h"

#include <utility>

#include "absl/strings/numbers.h"
#include "absl/time/clock.h"
#include "base/status_macros.h"
#include "server/api/limits.h"
#include "server/session/commands/roster.h"
#include "server/session/commands/rounds.h"
#include "server/session/state/stored_json.h"

namespace partita::session {
namespace {

using WriteContext = LiveSession::WriteContext;

constexpr int kBackgroundThreads = 2;
constexpr absl::Duration kAbandonedImportAge = absl::Hours(1);

absl::StatusOr<api::SessionView> DecodeView(const store::SessionKey& key,
                                            const std::string& reply) {
  ASSIGN_OR_RETURN(api::SessionView view, Decode<api::SessionView>(reply));
  view.name = key.name;
  return view;
}

absl::StatusOr<std::string> DescribeAfter(WriteContext& write, FitResultPtr& made) {
  if (made == nullptr) made = write.scheduler.After(write.transaction);
  const SessionTotals totals{write.transaction.row(), write.transaction.Preview().revision,
                             write.transaction.state().ratings_of_rounds()};
  ASSIGN_OR_RETURN(const api::SessionView view,
                   Describe(totals, *made, write.scheduler.Check(made)));
  return Encode(view);
}

}  // namespace

Sessions::Sessions(store::Store& store, SessionsOptions options)
    : store_(store),
      options_(std::move(options)),
      fit_context_{task_pool_, options_.on_fit},
      cache_(store, fit_context_),
      task_pool_(kBackgroundThreads) {}

absl::StatusOr<LiveSession::Written> Sessions::Write(const store::SessionKey& key,
                                                     const LiveSession::Write& write) {
  return With(key, [&](LiveSession& session) { return session.Apply(write); });
}

absl::StatusOr<api::SessionCounts> Sessions::Change(const store::SessionKey& key,
                                                    const api::RequestId& request, Rule rule) {
  const auto reply = [](WriteContext& write, FitResultPtr&) {
    return Encode(write.transaction.counts());
  };
  ASSIGN_OR_RETURN(const auto written,
                   Write(key, {.request = request, .plan = std::move(rule), .reply = reply}));
  return Decode<api::SessionCounts>(written.reply);
}

absl::StatusOr<std::string> Sessions::ReplayCreation(const store::SessionKey& key,
                                                     const api::RequestId& request,
                                                     const absl::Status& exists) {
  if (request.id.empty() || !absl::IsAlreadyExists(exists)) return exists;
  std::optional<store::Receipt> receipt;
  RETURN_IF_ERROR(store_.Read(key, [&](store::SessionReader& reader) -> absl::Status {
    ASSIGN_OR_RETURN(receipt, reader.FindReceipt(request.id));
    return absl::OkStatus();
  }));
  if (!receipt) return exists;
  return api::Replay(*receipt, request);
}

absl::StatusOr<api::SessionView> Sessions::Create(const store::SessionKey& key,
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
  std::string reply = Encode(view);
  if (!request.id.empty()) first.receipts.push_back({request.id, request.fingerprint, reply, now});
  if (const absl::Status created = store_.Create(key, first, options_.most_sessions);
      !created.ok()) {
    ASSIGN_OR_RETURN(reply, ReplayCreation(key, request, created));
  }
  return DecodeView(key, reply);
}

absl::StatusOr<api::SessionView> Sessions::Update(
    const store::SessionKey& key,
    const std::function<absl::StatusOr<learn::Settings>(const learn::Settings&)>& edit,
    const api::RequestId& request) {
  const auto plan = [&](WriteContext& write) -> absl::Status {
    ASSIGN_OR_RETURN(const learn::Settings settings, edit(write.transaction.settings()));
    return ChangeSettings(settings, write.transaction);
  };
  ASSIGN_OR_RETURN(const auto written,
                   Write(key, {.request = request, .plan = plan, .reply = DescribeAfter}));
  return DecodeView(key, written.reply);
}

// The receipt outlives the session, so that a late retry cannot delete a new one of the same name.
absl::Status Sessions::Delete(const store::SessionKey& key, const api::RequestId& request) {
  std::optional<store::Receipt> receipt;
  if (!request.id.empty()) {
    receipt = {absl::StrCat("delete/", key.tenant.size(), "/", key.name.size(), "/", key.tenant,
                            key.name, request.id),
               request.fingerprint, "", absl::ToUnixMicros(absl::Now())};
  }
  absl::Status deleted = store_.Delete(key, receipt);
  cache_.Forget(key);
  if (!receipt || !(absl::IsNotFound(deleted) || absl::IsAlreadyExists(deleted))) return deleted;
  ASSIGN_OR_RETURN(const std::optional<store::Receipt> earlier,
                   store_.FindLooseReceipt(receipt->request_id));
  return earlier ? api::Replay(*earlier, request).status() : deleted;
}

absl::StatusOr<api::SessionCounts> Sessions::AddMembers(const store::SessionKey& key,
                                                        const api::Ids& ids,
                                                        const api::RequestId& request) {
  return Change(key, request,
                [&](WriteContext& write) { return session::AddMembers(ids, write.transaction); });
}

absl::StatusOr<api::SessionCounts> Sessions::RemoveMembers(const store::SessionKey& key,
                                                           const api::Ids& ids, bool erase,
                                                           const api::RequestId& request) {
  ASSIGN_OR_RETURN(const api::SessionCounts counts, Change(key, request, [&](WriteContext& write) {
                     return session::RemoveMembers(ids, erase, write.transaction);
                   }));
  if (erase) {
    scrub_due_ = true;
    Scrub();
  }
  return counts;
}

void Sessions::Scrub() {
  if (scrub_due_.exchange(false) && !store_.Scrub().ok()) scrub_due_ = true;
}

absl::StatusOr<api::SessionCounts> Sessions::SetStandingPairs(const store::SessionKey& key,
                                                              const std::vector<api::Ids>& lists,
                                                              bool kept_apart,
                                                              const api::RequestId& request) {
  return Change(key, request, [&](WriteContext& write) {
    return session::SetStandingPairs(lists, kept_apart, write.transaction);
  });
}

// The receipt holds only the round's id, so that members' ids stay in one place.
absl::StatusOr<api::Round> Sessions::Propose(const store::SessionKey& key,
                                             const api::PoolSpec& pool_spec, const StopSignal& stop,
                                             const api::RequestId& request) {
  api::Round round;
  const auto plan = [&](WriteContext& write) -> absl::Status {
    const auto estimate = [&] {
      return write.scheduler.ForProposals(write.transaction.state().snapshot());
    };
    ASSIGN_OR_RETURN(round, ProposeRound(pool_spec, estimate, stop, write.transaction));
    return absl::OkStatus();
  };
  const auto reply = [&](WriteContext&, FitResultPtr&) { return absl::StrCat(round.id); };
  ASSIGN_OR_RETURN(const auto written,
                   Write(key, {request, /*alone=*/pool_spec.pools.empty(), plan, reply}));
  if (!written.replayed) return round;
  if (!absl::SimpleAtoi(written.reply, &round.id))
    return absl::DataLossError("a stored reply is malformed");
  ASSIGN_OR_RETURN(round, GetRound(key, round.id));
  round.cancelled = false;
  return round;
}

absl::StatusOr<api::Round> Sessions::Cancel(const store::SessionKey& key, int64_t id,
                                            const api::RequestId& request) {
  RETURN_IF_ERROR(Change(key, request, [&](WriteContext& write) {
                    return CancelRound(id, write.reader, write.transaction);
                  }).status());
  return GetRound(key, id);
}

absl::StatusOr<api::SessionCounts> Sessions::Submit(const store::SessionKey& key,
                                                    const std::vector<api::Feedback>& items,
                                                    const api::RequestId& request) {
  int64_t replaced = 0;
  const auto plan = [&](WriteContext& write) -> absl::Status {
    ASSIGN_OR_RETURN(replaced, AddFeedback(items, write.reader, write.transaction));
    return absl::OkStatus();
  };
  const auto reply = [&](WriteContext& write, FitResultPtr&) {
    api::SessionCounts counts = write.transaction.counts();
    counts.accepted = std::ssize(items);
    counts.replaced = replaced;
    return Encode(counts);
  };
  ASSIGN_OR_RETURN(const auto written, Write(key, {request, /*alone=*/false, plan, reply}));
  return Decode<api::SessionCounts>(written.reply);
}

absl::StatusOr<api::SessionCounts> Sessions::Import(
    const store::SessionKey& key,
    const std::function<absl::StatusOr<std::optional<ArchivePart>>()>& next,
    const api::RequestId& request) {
  Importer importer(key, store_, request);
  while (true) {
    ASSIGN_OR_RETURN(const std::optional<ArchivePart> part, next());
    if (!part) break;
    RETURN_IF_ERROR(importer.Add(*part));
  }
  absl::StatusOr<api::SessionCounts> counts = importer.Finish(options_.most_sessions);
  if (counts.ok()) return counts;
  ASSIGN_OR_RETURN(const std::string reply, ReplayCreation(key, request, counts.status()));
  return Decode<api::SessionCounts>(reply);
}

size_t Sessions::EvictIdle() {
  return cache_.Evict(absl::ToDoubleSeconds(options_.idle_time), options_.most_in_memory);
}

absl::StatusOr<bool> Sessions::Expire(absl::Time now) {
  return store_.Expire({.rounds = absl::ToUnixMicros(now - options_.round_retention),
                        .receipts = absl::ToUnixMicros(now - options_.request_id_retention),
                        .staged = absl::ToUnixMicros(now - kAbandonedImportAge)});
}

}  // namespace partita::session
