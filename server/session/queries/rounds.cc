#include "server/session/queries/rounds.h"

#include "server/api/limits.h"

namespace partita::session {
namespace {

// The rounds are read first, so the state that names their members is at least as new.
absl::StatusOr<api::Page<api::Round>> ReadRounds(
    SessionManager& sessions, const store::SessionKey& key,
    absl::FunctionRef<absl::StatusOr<api::Page<api::NumberedRound>>(store::SessionReader&)>
        select) {
  api::Page<api::NumberedRound> numbered;
  store::SessionRow row;
  RETURN_IF_ERROR(sessions.store().Read(key, [&](store::SessionReader& reader) -> absl::Status {
    row = reader.row();
    ASSIGN_OR_RETURN(numbered, select(reader));
    return absl::OkStatus();
  }));
  api::Page<api::Round> result{.next = numbered.next};
  bool trails = false;
  const auto name = [&](const ReadContext& read) -> absl::Status {
    result.items.clear();
    trails = read.state.row().version < row.version;
    if (read.state.row().uid != row.uid)
      return absl::AbortedError("the session was deleted meanwhile");
    for (const api::NumberedRound& round : numbered.items) {
      result.items.push_back(
          NameRound(round, [&](int member) { return read.state.NameOf(member); }));
    }
    return absl::OkStatus();
  };
  RETURN_IF_ERROR(sessions.Read(key, name));
  if (!trails) return result;
  // The rounds are from a commit that has yet to be applied, and may hold members who joined in it.
  sessions.Open(key)->Doubt();
  RETURN_IF_ERROR(sessions.Read(key, name));
  return result;
}

}  // namespace

absl::StatusOr<api::NumberedRound> ReadRound(store::CommandReader& reader, int64_t id,
                                             size_t members) {
  if (id < 1 || id > reader.row().last_round) {
    return WithReason(
        absl::NotFoundError(absl::StrCat("round_id ", id, " is unknown: the session has had ",
                                         Counted(reader.row().last_round, "round"))),
        "ROUND_NOT_FOUND");
  }
  ASSIGN_OR_RETURN(const std::vector<store::RoundRow> rows, reader.Rounds(id, 1));
  if (!rows.empty() && rows[0].number == id) return FromRow(rows[0], members);
  return WithReason(absl::NotFoundError(absl::StrCat(
                        "round_id ", id, " has expired; its groups can still be rated by members")),
                    "ROUND_EXPIRED");
}

api::Round NameRound(const api::NumberedRound& round, const Namer& name) {
  api::Round named{round.id, api::NameAll(round.assignment, name), round.cancelled,
                   absl::FromUnixMicros(round.create_time), round.details};
  for (const api::GroupDetails& group : round.details.groups)
    named.assignment.labels.push_back(group.label);
  return named;
}

absl::StatusOr<api::Round> GetRound(SessionManager& sessions, const store::SessionKey& key,
                                    int64_t id) {
  ASSIGN_OR_RETURN(
      api::Page<api::Round> page,
      ReadRounds(
          sessions, key,
          [&](store::SessionReader& reader) -> absl::StatusOr<api::Page<api::NumberedRound>> {
            ASSIGN_OR_RETURN(api::NumberedRound round, ReadRound(reader, id, api::kMostMembers));
            return api::Page<api::NumberedRound>{{std::move(round)}};
          }));
  return std::move(page.items.front());
}

absl::StatusOr<api::Page<api::Round>> ListRounds(SessionManager& sessions,
                                                 const store::SessionKey& key,
                                                 const api::PageRequest& page) {
  ASSIGN_OR_RETURN(const int64_t first, page.FirstNumber());
  return ReadRounds(
      sessions, key,
      [&](store::SessionReader& reader) -> absl::StatusOr<api::Page<api::NumberedRound>> {
        ASSIGN_OR_RETURN(const std::vector<store::RoundRow> rows, reader.Rounds(first, page.size));
        api::Page<api::NumberedRound> result;
        for (const store::RoundRow& row : rows) {
          ASSIGN_OR_RETURN(result.items.emplace_back(), FromRow(row, api::kMostMembers));
        }
        if (!rows.empty() && rows.back().number < reader.row().last_round)
          result.next = absl::StrCat(rows.back().number + 1);
        return result;
      });
}

}  // namespace partita::session
