// The reads of Sessions.
#include <algorithm>
#include <utility>

#include "absl/strings/numbers.h"
#include "base/status_macros.h"
#include "server/api/limits.h"
#include "server/session/commands/rounds.h"
#include "server/session/sessions.h"

namespace partita {
namespace {

using View = LiveSession::View;

absl::StatusOr<int64_t> NumberAt(const PageRequest& page) {
  int64_t number = 0;
  if (page.cursor.empty() || (absl::SimpleAtoi(page.cursor, &number) && number >= 0)) return number;
  return Invalid("page_token is malformed");
}

}  // namespace

absl::Status Sessions::Read(const SessionKey& key,
                            absl::FunctionRef<absl::Status(const View&)> read) {
  return With(key, [&](LiveSession& session) { return session.Read(read); });
}

absl::StatusOr<SessionView> Sessions::Get(const SessionKey& key) {
  SessionTotals totals;
  FitScheduler::Promise promise;
  std::shared_ptr<FitScheduler> scheduler;
  RETURN_IF_ERROR(Read(key, [&](const View& view) {
    totals = view.totals();
    promise = view.fit();
    scheduler = view.scheduler;
    return absl::OkStatus();
  }));
  const FitResultPtr fit = promise();
  return Describe(totals, *fit, scheduler->Check(fit));
}

absl::StatusOr<Page<SessionView>> Sessions::List(const std::string& tenant,
                                                 const PageRequest& page) {
  ASSIGN_OR_RETURN(std::vector<SessionRow> rows, store_.List(tenant, page.cursor, page.size + 1));
  Page<SessionView> result;
  if (std::ssize(rows) > page.size) {
    rows.pop_back();
    result.next = rows.back().name;
  }
  for (const SessionRow& row : rows) {
    ASSIGN_OR_RETURN(result.items.emplace_back(), ViewOf(row));
  }
  return result;
}

absl::StatusOr<History> Sessions::GetHistory(const SessionKey& key, const StopSignal& stop) {
  FitScheduler::Promise promise;
  RETURN_IF_ERROR(Read(key, [&](const View& view) {
    promise = view.fit();
    return absl::OkStatus();
  }));
  const FitResultPtr fit = promise();
  History history = ComputeHistory(fit->record(), *fit->estimate(), stop);
  if (stop.Stopped()) return absl::CancelledError("the call was cancelled");
  return history;
}

absl::StatusOr<Page<MemberView>> Sessions::ListMembers(const SessionKey& key,
                                                       const PageRequest& page) {
  ASSIGN_OR_RETURN(const int64_t first, NumberAt(page));
  Page<MemberView> result;
  std::vector<int> numbers;
  FitScheduler::Promise promise;
  RETURN_IF_ERROR(Read(key, [&](const View& view) {
    const std::vector<int>& roster = view.state.record().roster;
    auto member = std::lower_bound(roster.begin(), roster.end(), first);
    for (; member != roster.end() && std::ssize(numbers) < page.size; ++member) {
      numbers.push_back(*member);
      result.items.push_back(
          {.id = view.state.NameOf(*member), .feedback_count = view.state.RatingsOf(*member)});
    }
    if (member != roster.end()) result.next = absl::StrCat(*member);
    promise = view.fit();
    return absl::OkStatus();
  }));
  const FitResultPtr fit = promise();
  for (size_t i = 0; i < numbers.size(); ++i) {
    result.items[i].score = fit->estimate()->Score(numbers[i]);
    result.items[i].rank = fit->RankOf(numbers[i]);
  }
  return result;
}

absl::StatusOr<Page<Ids>> Sessions::ListStandingPairs(const SessionKey& key,
                                                      const PageRequest& page) {
  constexpr int64_t kBase = kMostMembers;  // A cursor is a pair's two numbers as one.
  ASSIGN_OR_RETURN(const int64_t first, NumberAt(page));
  Page<Ids> result;
  RETURN_IF_ERROR(Read(key, [&](const View& view) {
    const auto& kept_apart_pairs = view.state.kept_apart_pairs();
    for (auto it = kept_apart_pairs.lower_bound({first / kBase % kBase, first % kBase});
         it != kept_apart_pairs.end() && result.next.empty(); ++it) {
      if (it->first > it->second) continue;
      if (std::ssize(result.items) == page.size) {
        result.next = absl::StrCat(it->first * kBase + it->second);
      } else {
        result.items.push_back({view.state.NameOf(it->first), view.state.NameOf(it->second)});
      }
    }
    return absl::OkStatus();
  }));
  return result;
}

// The rounds are read first, so the state that names their members is at least as new.
absl::StatusOr<Page<Round>> Sessions::ReadRounds(
    const SessionKey& key,
    absl::FunctionRef<absl::StatusOr<Page<NumberedRound>>(SessionReader&)> select) {
  Page<NumberedRound> numbered;
  int64_t uid = 0;
  RETURN_IF_ERROR(store_.Read(key, [&](SessionReader& reader) -> absl::Status {
    uid = reader.row().uid;
    ASSIGN_OR_RETURN(numbered, select(reader));
    return absl::OkStatus();
  }));
  Page<Round> result{.next = numbered.next};
  RETURN_IF_ERROR(Read(key, [&](const View& view) -> absl::Status {
    if (view.state.row().uid != uid) return absl::AbortedError("the session was deleted meanwhile");
    for (const NumberedRound& round : numbered.items) {
      result.items.push_back(
          NameRound(round, [&](int member) { return view.state.NameOf(member); }));
    }
    return absl::OkStatus();
  }));
  return result;
}

absl::StatusOr<Round> Sessions::GetRound(const SessionKey& key, int64_t id) {
  ASSIGN_OR_RETURN(
      Page<Round> page,
      ReadRounds(key, [&](SessionReader& reader) -> absl::StatusOr<Page<NumberedRound>> {
        ASSIGN_OR_RETURN(NumberedRound round, ReadRound(reader, id, kMostMembers));
        return Page<NumberedRound>{{std::move(round)}};
      }));
  return std::move(page.items.front());
}

absl::StatusOr<Page<Round>> Sessions::ListRounds(const SessionKey& key, const PageRequest& page) {
  ASSIGN_OR_RETURN(const int64_t first, NumberAt(page));
  return ReadRounds(key, [&](SessionReader& reader) -> absl::StatusOr<Page<NumberedRound>> {
    ASSIGN_OR_RETURN(const std::vector<RoundRow> rows, reader.Rounds(first, page.size));
    Page<NumberedRound> result;
    for (const RoundRow& row : rows) {
      ASSIGN_OR_RETURN(result.items.emplace_back(), FromRow(row, kMostMembers));
    }
    if (!rows.empty() && rows.back().number < reader.row().last_round)
      result.next = absl::StrCat(rows.back().number + 1);
    return result;
  });
}

absl::StatusOr<ServedGrouping> Sessions::GetGrouping(const SessionKey& key,
                                                     const GroupingRequest& request) {
  return With(key, [&](LiveSession& session) { return ServeGrouping(session, request); });
}

absl::StatusOr<std::vector<Belief>> Sessions::Predict(const SessionKey& key,
                                                      const std::vector<Ids>& groups,
                                                      const StopSignal& stop) {
  return With(key, [&](LiveSession& session) { return PredictGroups(session, groups, stop); });
}

absl::Status Sessions::Export(const SessionKey& key, const ArchiveSink& sink) {
  return With(key, [&](LiveSession& session) { return ExportSession(key, session, store_, sink); });
}

}  // namespace partita
