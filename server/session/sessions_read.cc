// The reads of Sessions.
#include <algorithm>
#include <utility>

#include "absl/strings/numbers.h"
#include "base/status_macros.h"
#include "server/api/limits.h"
#include "server/session/commands/rounds.h"
#include "server/session/sessions.h"

namespace partita::session {
namespace {

using View = LiveSession::View;

absl::StatusOr<int64_t> NumberAt(const api::PageRequest& page) {
  int64_t number = 0;
  if (page.cursor.empty() || (absl::SimpleAtoi(page.cursor, &number) && number >= 0)) return number;
  return Invalid("page_token is malformed");
}

}  // namespace

absl::Status Sessions::Read(const store::SessionKey& key,
                            absl::FunctionRef<absl::Status(const View&)> read) {
  return With(key, [&](LiveSession& session) { return session.Read(read); });
}

absl::StatusOr<api::SessionView> Sessions::Get(const store::SessionKey& key) {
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

absl::StatusOr<api::Page<api::SessionView>> Sessions::List(const std::string& tenant,
                                                           const api::PageRequest& page) {
  ASSIGN_OR_RETURN(std::vector<store::SessionRow> rows,
                   store_.List(tenant, page.cursor, page.size + 1));
  api::Page<api::SessionView> result;
  if (std::ssize(rows) > page.size) {
    rows.pop_back();
    result.next = rows.back().name;
  }
  for (const store::SessionRow& row : rows) {
    ASSIGN_OR_RETURN(result.items.emplace_back(), ViewOf(row));
  }
  return result;
}

absl::StatusOr<learn::History> Sessions::GetHistory(const store::SessionKey& key,
                                                    const StopSignal& stop) {
  FitScheduler::Promise promise;
  RETURN_IF_ERROR(Read(key, [&](const View& view) {
    promise = view.fit();
    return absl::OkStatus();
  }));
  const FitResultPtr fit = promise();
  learn::History history = learn::ComputeHistory(fit->record(), *fit->estimate(), stop);
  if (stop.Stopped()) return absl::CancelledError("the call was cancelled");
  return history;
}

absl::StatusOr<api::Page<api::MemberView>> Sessions::ListMembers(const store::SessionKey& key,
                                                                 const api::PageRequest& page) {
  ASSIGN_OR_RETURN(const int64_t first, NumberAt(page));
  api::Page<api::MemberView> result;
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

absl::StatusOr<api::Page<api::Ids>> Sessions::ListStandingPairs(const store::SessionKey& key,
                                                                const api::PageRequest& page) {
  constexpr int64_t kBase = api::kMostMembers;  // A cursor is a pair's two numbers as one.
  ASSIGN_OR_RETURN(const int64_t first, NumberAt(page));
  api::Page<api::Ids> result;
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
absl::StatusOr<api::Page<api::Round>> Sessions::ReadRounds(
    const store::SessionKey& key,
    absl::FunctionRef<absl::StatusOr<api::Page<NumberedRound>>(store::SessionReader&)> select) {
  api::Page<NumberedRound> numbered;
  int64_t uid = 0;
  RETURN_IF_ERROR(store_.Read(key, [&](store::SessionReader& reader) -> absl::Status {
    uid = reader.row().uid;
    ASSIGN_OR_RETURN(numbered, select(reader));
    return absl::OkStatus();
  }));
  api::Page<api::Round> result{.next = numbered.next};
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

absl::StatusOr<api::Round> Sessions::GetRound(const store::SessionKey& key, int64_t id) {
  ASSIGN_OR_RETURN(
      api::Page<api::Round> page,
      ReadRounds(key,
                 [&](store::SessionReader& reader) -> absl::StatusOr<api::Page<NumberedRound>> {
                   ASSIGN_OR_RETURN(NumberedRound round, ReadRound(reader, id, api::kMostMembers));
                   return api::Page<NumberedRound>{{std::move(round)}};
                 }));
  return std::move(page.items.front());
}

absl::StatusOr<api::Page<api::Round>> Sessions::ListRounds(const store::SessionKey& key,
                                                           const api::PageRequest& page) {
  ASSIGN_OR_RETURN(const int64_t first, NumberAt(page));
  return ReadRounds(
      key, [&](store::SessionReader& reader) -> absl::StatusOr<api::Page<NumberedRound>> {
        ASSIGN_OR_RETURN(const std::vector<store::RoundRow> rows, reader.Rounds(first, page.size));
        api::Page<NumberedRound> result;
        for (const store::RoundRow& row : rows) {
          ASSIGN_OR_RETURN(result.items.emplace_back(), FromRow(row, api::kMostMembers));
        }
        if (!rows.empty() && rows.back().number < reader.row().last_round)
          result.next = absl::StrCat(rows.back().number + 1);
        return result;
      });
}

absl::StatusOr<api::ServedGrouping> Sessions::GetGrouping(const store::SessionKey& key,
                                                          const GroupingRequest& request) {
  return With(key, [&](LiveSession& session) { return ServeGrouping(session, request); });
}

absl::StatusOr<std::vector<Belief>> Sessions::Predict(const store::SessionKey& key,
                                                      const std::vector<api::Ids>& groups,
                                                      const StopSignal& stop) {
  return With(key, [&](LiveSession& session) { return PredictGroups(session, groups, stop); });
}

absl::Status Sessions::Export(const store::SessionKey& key, const ArchiveSink& sink) {
  return With(key, [&](LiveSession& session) { return ExportSession(key, session, store_, sink); });
}

}  // namespace partita::session
