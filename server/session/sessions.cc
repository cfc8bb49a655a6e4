// The writes of Sessions, and its housekeeping.
#include "server/session/sessions.h"

#include <utility>

#include "absl/strings/numbers.h"
#include "absl/time/clock.h"
#include "base/status_macros.h"
#include "server/api/limits.h"
#include "server/session/commands/roster.h"
#include "server/session/commands/rounds.h"

namespace partita {
namespace {

using Desk = LiveSession::Desk;

constexpr int kBackgroundThreads = 2;
constexpr absl::Duration kAbandonedImportAge = absl::Hours(1);

absl::StatusOr<SessionView> DecodeView(const SessionKey& key, const std::string& reply) {
  ASSIGN_OR_RETURN(SessionView view, Decode<SessionView>(reply));
  view.name = key.name;
  return view;
}

absl::StatusOr<std::string> DescribeDraft(Desk& desk, AnalysisPtr& made) {
  if (made == nullptr) made = desk.analyst.After(desk.draft);
  const Facts facts{desk.draft.row(), desk.draft.Preview().stamp,
                    desk.draft.image().ratings_of_rounds()};
  ASSIGN_OR_RETURN(const SessionView view, Describe(facts, *made, desk.analyst.Check(made)));
  return Encode(view);
}

}  // namespace

Sessions::Sessions(Store& store, SessionsOptions options)
    : store_(store),
      options_(std::move(options)),
      workshop_{background_, options_.on_fit},
      cache_(store, workshop_),
      background_(kBackgroundThreads) {}

absl::StatusOr<LiveSession::Written> Sessions::Write(const SessionKey& key,
                                                     const LiveSession::Write& write) {
  return With(key, [&](LiveSession& session) { return session.Apply(write); });
}

absl::StatusOr<Tally> Sessions::Change(const SessionKey& key, const RequestId& request, Rule rule) {
  const auto reply = [](Desk& desk, AnalysisPtr&) { return Encode(desk.draft.tally()); };
  ASSIGN_OR_RETURN(const auto written,
                   Write(key, {.request = request, .plan = std::move(rule), .reply = reply}));
  return Decode<Tally>(written.reply);
}

absl::StatusOr<std::string> Sessions::ReplayCreation(const SessionKey& key,
                                                     const RequestId& request,
                                                     const absl::Status& exists) {
  if (request.id.empty() || !absl::IsAlreadyExists(exists)) return exists;
  std::optional<Receipt> receipt;
  RETURN_IF_ERROR(store_.Read(key, [&](SessionReader& reader) -> absl::Status {
    ASSIGN_OR_RETURN(receipt, reader.FindReceipt(request.id));
    return absl::OkStatus();
  }));
  if (!receipt) return exists;
  return Replay(*receipt, request);
}

absl::StatusOr<SessionView> Sessions::Create(const SessionKey& key, const Ids& members,
                                             const Settings& settings, const RequestId& request) {
  RETURN_IF_ERROR(CheckIds("members", members));
  RETURN_IF_ERROR(CheckSettings(settings, members.size(), 0));
  const int64_t now = absl::ToUnixMicros(absl::Now());
  Changes first{.session = {.version = 1,
                            .settings = Encode(settings),
                            .create_time = now,
                            .update_time = now,
                            .member_count = std::ssize(members)}};
  Snapshot snapshot;
  snapshot.SetSettings(settings);
  for (const std::string& id : members) {
    RETURN_IF_ERROR(Prefixed(Item("members", first.members.size()), CheckNewId(id)));
    first.members.push_back({static_cast<int>(first.members.size()), id});
  }
  snapshot.SetMembers(first.members);
  const Analysis analysis(std::move(snapshot), nullptr, {});
  first.session.converged = analysis.progress().converged;
  ASSIGN_OR_RETURN(const SessionView view,
                   Describe({first.session, analysis.stamp()}, analysis, {}));
  std::string reply = Encode(view);
  if (!request.id.empty()) first.receipts.push_back({request.id, request.fingerprint, reply, now});
  if (const absl::Status created = store_.Create(key, first, options_.most_sessions);
      !created.ok()) {
    ASSIGN_OR_RETURN(reply, ReplayCreation(key, request, created));
  }
  return DecodeView(key, reply);
}

absl::StatusOr<SessionView> Sessions::Update(
    const SessionKey& key, const std::function<absl::StatusOr<Settings>(const Settings&)>& edit,
    const RequestId& request) {
  const auto plan = [&](Desk& desk) -> absl::Status {
    ASSIGN_OR_RETURN(const Settings settings, edit(desk.draft.settings()));
    return ChangeSettings(settings, desk.draft);
  };
  ASSIGN_OR_RETURN(const auto written,
                   Write(key, {.request = request, .plan = plan, .reply = DescribeDraft}));
  return DecodeView(key, written.reply);
}

// The receipt outlives the session, so that a late retry cannot delete a new one of the same name.
absl::Status Sessions::Delete(const SessionKey& key, const RequestId& request) {
  std::optional<Receipt> receipt;
  if (!request.id.empty()) {
    receipt = {absl::StrCat("delete/", key.tenant.size(), "/", key.name.size(), "/", key.tenant,
                            key.name, request.id),
               request.fingerprint, "", absl::ToUnixMicros(absl::Now())};
  }
  absl::Status deleted = store_.Delete(key, receipt);
  cache_.Forget(key);
  if (!receipt || !(absl::IsNotFound(deleted) || absl::IsAlreadyExists(deleted))) return deleted;
  ASSIGN_OR_RETURN(const std::optional<Receipt> earlier,
                   store_.FindLooseReceipt(receipt->request_id));
  return earlier ? Replay(*earlier, request).status() : deleted;
}

absl::StatusOr<Tally> Sessions::AddMembers(const SessionKey& key, const Ids& ids,
                                           const RequestId& request) {
  return Change(key, request, [&](Desk& desk) { return partita::AddMembers(ids, desk.draft); });
}

absl::StatusOr<Tally> Sessions::RemoveMembers(const SessionKey& key, const Ids& ids, bool erase,
                                              const RequestId& request) {
  ASSIGN_OR_RETURN(const Tally tally, Change(key, request, [&](Desk& desk) {
                     return partita::RemoveMembers(ids, erase, desk.draft);
                   }));
  if (erase) {
    scrub_due_ = true;
    Scrub();
  }
  return tally;
}

void Sessions::Scrub() {
  if (scrub_due_.exchange(false) && !store_.Scrub().ok()) scrub_due_ = true;
}

absl::StatusOr<Tally> Sessions::SetStandingPairs(const SessionKey& key,
                                                 const std::vector<Ids>& lists, bool kept_apart,
                                                 const RequestId& request) {
  return Change(key, request, [&](Desk& desk) {
    return partita::SetStandingPairs(lists, kept_apart, desk.draft);
  });
}

// The receipt holds only the round's id, so that members' ids stay in one place.
absl::StatusOr<Round> Sessions::Propose(const SessionKey& key, const Gathering& gathering,
                                        const StopSignal& stop, const RequestId& request) {
  Round round;
  const auto plan = [&](Desk& desk) -> absl::Status {
    const auto estimate = [&] { return desk.analyst.ForProposals(desk.draft.image().snapshot()); };
    ASSIGN_OR_RETURN(round, ProposeRound(gathering, estimate, stop, desk.draft));
    return absl::OkStatus();
  };
  const auto reply = [&](Desk&, AnalysisPtr&) { return absl::StrCat(round.id); };
  ASSIGN_OR_RETURN(const auto written,
                   Write(key, {request, /*alone=*/gathering.pools.empty(), plan, reply}));
  if (!written.replayed) return round;
  if (!absl::SimpleAtoi(written.reply, &round.id))
    return absl::DataLossError("a stored reply is malformed");
  ASSIGN_OR_RETURN(round, GetRound(key, round.id));
  round.cancelled = false;
  return round;
}

absl::StatusOr<Round> Sessions::Cancel(const SessionKey& key, int64_t id,
                                       const RequestId& request) {
  RETURN_IF_ERROR(Change(key, request, [&](Desk& desk) {
                    return CancelRound(id, desk.reader, desk.draft);
                  }).status());
  return GetRound(key, id);
}

absl::StatusOr<Tally> Sessions::Submit(const SessionKey& key, const std::vector<Feedback>& items,
                                       const RequestId& request) {
  int64_t replaced = 0;
  const auto plan = [&](Desk& desk) -> absl::Status {
    ASSIGN_OR_RETURN(replaced, AddFeedback(items, desk.reader, desk.draft));
    return absl::OkStatus();
  };
  const auto reply = [&](Desk& desk, AnalysisPtr&) {
    Tally tally = desk.draft.tally();
    tally.accepted = std::ssize(items);
    tally.replaced = replaced;
    return Encode(tally);
  };
  ASSIGN_OR_RETURN(const auto written, Write(key, {request, /*alone=*/false, plan, reply}));
  return Decode<Tally>(written.reply);
}

absl::StatusOr<Tally> Sessions::Import(
    const SessionKey& key, const std::function<absl::StatusOr<std::optional<ArchivePart>>()>& next,
    const RequestId& request) {
  Importer importer(key, store_, request);
  while (true) {
    ASSIGN_OR_RETURN(const std::optional<ArchivePart> part, next());
    if (!part) break;
    RETURN_IF_ERROR(importer.Add(*part));
  }
  absl::StatusOr<Tally> tally = importer.Finish(options_.most_sessions);
  if (tally.ok()) return tally;
  ASSIGN_OR_RETURN(const std::string reply, ReplayCreation(key, request, tally.status()));
  return Decode<Tally>(reply);
}

size_t Sessions::EvictIdle() {
  return cache_.Evict(absl::ToDoubleSeconds(options_.idle_time), options_.most_in_memory);
}

absl::StatusOr<bool> Sessions::Expire(absl::Time now) {
  return store_.Expire({.rounds = absl::ToUnixMicros(now - options_.round_retention),
                        .receipts = absl::ToUnixMicros(now - options_.request_id_retention),
                        .drafts = absl::ToUnixMicros(now - kAbandonedImportAge)});
}

}  // namespace partita
