#include "client/files/feedback.h"

#include <algorithm>
#include <map>

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "base/status_macros.h"
#include "base/text.h"

namespace partita::files {
namespace {

enum Field {
  kRound,
  kGroup,
  kMembers,
  kHappiness,
  kRater,
  kWeight,
  kTime,
  kId,
  kRatee,
  kTeam,
  kPerson
};

std::vector<Column> Columns() {
  Column person = MemberColumn();
  person.required = false;
  person.content = Column::Content::kText;
  person.words = {};
  std::erase(person.names, "members");
  return {
      {"round_id", {"round_id", "round"}, false},
      {"group_index", {"group_index"}, false},
      {"members", {"members"}, false},
      {"happiness",
       {"happiness", "rating", "outcome", "stars"},
       true,
       {"happiness", "rating", "stars", "happy", "satisfaction"},
       Column::Content::kNumbers},
      {"rater",
       {"rater", "rater_id", "rated_by", "reviewer", "evaluator", "respondent", "your_name",
        "your_email"},
       false},
      {"weight", {"weight"}, false},
      {"time", {"time", "date", "timestamp", "datetime"}, false},
      // A column that is only headed "id" is more often a person's, or a row's number.
      {"id", {"rating_id", "feedback_id", "response_id"}, false},
      {"ratee", {"ratee", "ratee_id", "rated", "peer", "teammate", "partner", "reviewee"}, false},
      {"team", {"team", "team_name", "group", "group_name"}, false},
      std::move(person)};
}

}  // namespace

absl::StatusOr<std::vector<FeedbackLine>> ReadFeedback(const Source& source) {
  std::vector<Column> columns = Columns();
  if (!source.has_header) columns.resize(kId);
  ASSIGN_OR_RETURN(const Sheet sheet, Sheet::Read(source, columns));
  const auto text = [&](int row, Field field) {
    return field < sheet.columns() ? sheet.Text(row, field) : "";
  };
  ASSIGN_OR_RETURN(const auto rounds, WholeNumbers(sheet, kRound, 0, 1e15));
  ASSIGN_OR_RETURN(const auto groups, WholeNumbers(sheet, kGroup, 0, 1e9));
  ASSIGN_OR_RETURN(const auto ratings, sheet.Numbers(kHappiness));
  ASSIGN_OR_RETURN(const auto weights, sheet.Numbers(kWeight));
  ASSIGN_OR_RETURN(const auto times, sheet.Times(kTime));

  // Where no line lists its group, the person of a line is its rater. A team that comes with the
  // same person twice has met again, and its days tell the meetings apart.
  const auto rater_of = [&](int row) {
    return text(row, sheet.Has(kRater) || sheet.Has(kMembers) ? kRater : kPerson);
  };
  std::map<std::pair<std::string, int64_t>, Ids> teams;
  bool by_day = false;
  const auto team_of = [&](int row) -> Ids& {
    return teams[{text(row, kTeam),
                  by_day && times[row] ? absl::ToUnixSeconds(*times[row]) / 86'400 : 0}];
  };
  for (int row = 0; row < sheet.rows(); ++row) {
    if (text(row, kTeam).empty() || rater_of(row).empty() || !text(row, kRatee).empty() ||
        rounds[row] > 0)
      continue;
    Ids& team = team_of(row);
    if (std::count(team.begin(), team.end(), rater_of(row)) == 0) {
      team.push_back(rater_of(row));
    } else if (std::exchange(by_day, true) || !times[row]) {
      return sheet.Error(
          row, kTeam,
          Quoted(rater_of(row)) +
              " is in this team twice; give each meeting a date, or a file of its own");
    } else {
      teams.clear();
      row = -1;
    }
  }

  std::vector<FeedbackLine> lines;
  Lookalikes lookalikes(source);
  int of_themselves = 0;
  for (int row = 0; row < sheet.rows(); ++row) {
    if (!ratings[row]) continue;
    FeedbackLine line{sheet.LineOf(row),
                      static_cast<int64_t>(rounds[row].value_or(0)),
                      rounds[row] > 0 ? static_cast<int>(groups[row].value_or(0)) : 0,
                      *ratings[row],
                      rater_of(row),
                      SplitIds(text(row, kMembers), ';'),
                      weights[row],
                      times[row],
                      text(row, kId)};
    if (line.members.empty() && !line.rater.empty() && !text(row, kRatee).empty()) {
      if (line.rater == text(row, kRatee) && ++of_themselves > 0) continue;
      // A round has one rating for each rater, and so cannot hold those of several peers.
      line = {line.line,      0,          0,
              line.happiness, line.rater, {line.rater, text(row, kRatee)},
              line.weight,    line.time,  line.id};
      line.peer_key =
          JoinIds({line.rater, text(row, kRatee), text(row, kRound), text(row, kTeam)}, ';');
    } else if (line.members.empty() && line.round_id == 0 && !text(row, kTeam).empty()) {
      line.members = team_of(row);
    }
    if (line.round_id != 0 && !groups[row] && line.rater.empty() && line.members.empty())
      return sheet.Error(
          row, kGroup, "round_id needs group_index, rater or members, to say which group is meant");
    if (line.round_id == 0 && line.members.size() < 2)
      return sheet.Error(
          row, kMembers,
          "name the group by round_id and group_index, by at least two members with "
          "; between them, by rater and ratee, or by member and team. If the file has such columns "
          "under other headers, name them, as in --column rater=HEADER");
    if (weights[row].value_or(1) <= 0) return sheet.Error(row, kWeight, "a weight must be above 0");
    lookalikes.Add(line.members);
    lines.push_back(std::move(line));
  }
  if (of_themselves > 0)
    source.Remark("skipping " + Counted(of_themselves, "rating") + " that people gave themselves");
  return lines;
}

}  // namespace partita::files
