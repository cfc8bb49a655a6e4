#include "client/files/inputs.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/ascii.h"
#include "base/errors.h"
#include "base/status_macros.h"
#include "base/text.h"

namespace partita::files {
namespace {

Column MemberColumn() {
  return {{"member", "member_id", "id", "members", "rider", "rider_id", "user", "user_id", "person",
           "student_id", "name", "full_name", "student", "participant", "employee", "player"}};
}

bool LooksLikeSummary(const std::string& id) {
  constexpr const char* kWords[] = {"total",   "totals", "grand total", "sum",
                                    "average", "avg",    "mean"};
  const std::string word = absl::AsciiStrToLower(id.substr(0, id.find(':')));
  return std::find(std::begin(kWords), std::end(kWords), word) != std::end(kWords);
}

absl::StatusOr<Ids> DifferentIds(const Sheet& sheet, int column) {
  Ids ids;
  absl::flat_hash_map<std::string, int> lines;
  for (int row = 0; row < sheet.rows(); ++row) {
    ASSIGN_OR_RETURN(ids.emplace_back(), sheet.Id(row, column));
    if (const auto [first, is_first] = lines.emplace(ids.back(), sheet.LineOf(row)); !is_first) {
      return sheet.Error(row, column,
                         absl::StrCat(Quoted(ids.back()), " is on line ", first->second, " too"));
    }
  }
  for (int row = std::max(0, sheet.rows() - 2); row < sheet.rows(); ++row) {
    if (!LooksLikeSummary(ids[row])) continue;
    return sheet.Error(
        row, column, "this looks like a summary; delete the line, or move it up if it is a member");
  }
  return ids;
}

absl::StatusOr<std::vector<double>> RequiredNumbers(const Sheet& sheet, int column) {
  ASSIGN_OR_RETURN(const auto cells, sheet.Numbers(column));
  std::vector<double> numbers;
  for (int row = 0; row < sheet.rows(); ++row) {
    if (!cells[row]) return sheet.Error(row, column, "the number is missing");
    numbers.push_back(*cells[row]);
  }
  return numbers;
}

absl::StatusOr<std::vector<std::optional<double>>> WholeNumbers(const Sheet& sheet, int column,
                                                                double least, double most) {
  ASSIGN_OR_RETURN(auto cells, sheet.Numbers(column));
  for (int row = 0; row < sheet.rows(); ++row) {
    if (!cells[row] ||
        (*cells[row] == std::floor(*cells[row]) && *cells[row] >= least && *cells[row] <= most))
      continue;
    return sheet.Error(row, column,
                       absl::StrCat(Quoted(sheet.Text(row, column)),
                                    " must be a whole number from ", least, " up"));
  }
  return cells;
}

// Where a member is in a grid. In a bare triangle one has no row, and another may have no column.
struct GridPlace {
  std::string id;
  int row = -1;
  int column = -1;
};

// Whether it can be a triangle. Beside a full matrix, a further column is something like totals.
bool HasGaps(const Sheet& sheet, const std::vector<GridPlace>& places) {
  for (const GridPlace& a : places) {
    for (const GridPlace& b : places) {
      if (&a != &b && a.row >= 0 &&
          sheet.Text(a.row, b.column + 1).find_first_of("0123456789") == std::string::npos)
        return true;
    }
  }
  return sheet.rows() < 2;
}

absl::StatusOr<std::vector<GridPlace>> GridPlaces(const Sheet& sheet, const Source& source) {
  ASSIGN_OR_RETURN(const Ids side, DifferentIds(sheet, 0));
  std::vector<GridPlace> places;
  absl::flat_hash_map<std::string, int> columns;
  for (int column = 1; column < sheet.columns(); ++column) {
    const std::string& id = sheet.Heading(column);
    places.push_back({id, -1, static_cast<int>(places.size())});
    if (!id.empty() && columns.emplace(id, columns.size()).second) continue;
    return Invalid(source.name, ", line ", sheet.header_line(), ": the id ", Quoted(id),
                   " is empty or comes twice");
  }
  std::optional<GridPlace> end;
  for (int row = 0; row < sheet.rows(); ++row) {
    if (columns.contains(side[row])) {
      places[columns[side[row]]].row = row;
    } else if (!end && (row == 0 || row + 1 == sheet.rows())) {
      end = {side[row], row};
    } else {
      return sheet.Error(row, 0, Quoted(side[row]) + " has a row but no column");
    }
  }
  const auto lacks_row = [](const GridPlace& place) { return place.row < 0; };
  const auto rowless = std::count_if(places.begin(), places.end(), lacks_row);
  if (rowless > 1 || (rowless == 1 && !end && !HasGaps(sheet, places))) {
    return Invalid(source.name, ": ",
                   Quoted(std::find_if(places.begin(), places.end(), lacks_row)->id),
                   " has a column but no row");
  }
  // Members come in the order of their rows, as in every other file.
  if (rowless == 0)
    std::sort(places.begin(), places.end(),
              [](const auto& a, const auto& b) { return a.row < b.row; });
  if (!end) return places;
  // Anything but a bare triangle is more likely a mistyped id.
  if (places.empty() || !lacks_row(end->row == 0 ? places.back() : places.front()))
    return sheet.Error(end->row, 0, Quoted(end->id) + " has a row but no column");
  places.insert(end->row == 0 ? places.begin() : places.end(), *end);
  return places;
}

}  // namespace

absl::StatusOr<Ids> ReadRoster(const Source& source) {
  ASSIGN_OR_RETURN(const Sheet sheet, Sheet::Read(source, {MemberColumn()}));
  return DifferentIds(sheet, 0);
}

absl::StatusOr<Table> ReadScores(const Source& source) {
  ASSIGN_OR_RETURN(const Sheet sheet,
                   Sheet::Read(source, {MemberColumn(), {{"score", "scores", "value"}}}));
  Table table;
  ASSIGN_OR_RETURN(table.members, DifferentIds(sheet, 0));
  ASSIGN_OR_RETURN(table.values, RequiredNumbers(sheet, 1));
  for (int row = 0; row < sheet.rows(); ++row) {
    if (table.values[row] < 0) return sheet.Error(row, 1, "a score cannot be negative");
  }
  return table;
}

absl::StatusOr<Table> ReadMatrix(const Source& source) {
  ASSIGN_OR_RETURN(const Sheet sheet, Sheet::ReadGrid(source));
  ASSIGN_OR_RETURN(const std::vector<GridPlace> places, GridPlaces(sheet, source));
  const size_t width = sheet.columns() - 1;
  ASSIGN_OR_RETURN(const auto cells, sheet.Numbers(1, static_cast<int>(width)));
  const auto exists = [](const GridPlace& a, const GridPlace& b) {
    return a.row >= 0 && b.column >= 0;
  };
  const auto cell = [&](const GridPlace& a, const GridPlace& b) {
    return exists(a, b) ? cells[a.row * width + b.column] : std::nullopt;
  };
  Table table;
  for (const GridPlace& a : places) {
    table.members.push_back(a.id);
    for (const GridPlace& b : places) {
      const std::optional<double> own = cell(a, b);
      const std::optional<double> mirror = cell(b, a);
      const bool clash = own && mirror && std::abs(*own - *mirror) > 1e-9 * std::abs(*own);
      if (exists(a, b) && &a != &b && (clash || (!own && !mirror))) {
        return sheet.Error(a.row, b.column + 1,
                           clash ? absl::StrCat(*own, " differs from its mirror cell, ", *mirror,
                                                "; a matrix must be symmetric")
                                 : "the number is missing, and so is its mirror cell");
      }
      table.values.push_back(own.value_or(mirror.value_or(0)));
    }
  }
  return table;
}

absl::StatusOr<std::vector<PairLine>> ReadPairs(const Source& source) {
  ASSIGN_OR_RETURN(
      const Sheet sheet,
      Sheet::Read(source, {{{"first", "a", "member_a", "member_1", "from", "source", "i"}},
                           {{"second", "b", "member_b", "member_2", "to", "target", "j"}},
                           {{"weight", "compatibility", "value", "score"}}}));
  ASSIGN_OR_RETURN(const std::vector<double> weights, RequiredNumbers(sheet, 2));
  std::vector<PairLine> pairs(sheet.rows());
  for (int row = 0; row < sheet.rows(); ++row) {
    ASSIGN_OR_RETURN(pairs[row].first, sheet.Id(row, 0));
    ASSIGN_OR_RETURN(pairs[row].second, sheet.Id(row, 1));
    pairs[row].weight = weights[row];
    pairs[row].line = sheet.LineOf(row);
  }
  return pairs;
}

absl::StatusOr<ConstraintLines> ReadConstraints(const Source& source) {
  ASSIGN_OR_RETURN(const Sheet sheet,
                   Sheet::Read(source, {{{"rule", "constraint", "kind", "type"}}, {{"members"}}}));
  ConstraintLines lines;
  for (int row = 0; row < sheet.rows(); ++row) {
    std::string rule = absl::AsciiStrToLower(sheet.Text(row, 0));
    std::erase_if(rule, [](char c) { return !absl::ascii_isalpha(c); });
    const bool apart = rule == "apart" || rule == "keepapart";
    if (!apart && rule != "together" && rule != "keeptogether") {
      return sheet.Error(row, 0,
                         Quoted(sheet.Text(row, 0)) + " must be keep_apart or keep_together");
    }
    const Ids& ids = (apart ? lines.keep_apart : lines.keep_together)
                         .emplace_back(SplitIds(sheet.Text(row, 1), ';'));
    if (ids.size() < 2)
      return sheet.Error(row, 1, "name at least two members, with ; between them");
  }
  return lines;
}

absl::StatusOr<std::vector<Ids>> ReadPools(const Source& source) {
  ASSIGN_OR_RETURN(
      const Sheet sheet,
      Sheet::Read(source, {MemberColumn(), {{"pool", "pool_id", "pool_name"}, false}}));
  ASSIGN_OR_RETURN(const Ids members, DifferentIds(sheet, 0));
  if (members.empty()) return Invalid(source.name, " lists nobody");
  std::vector<Ids> pools;
  absl::flat_hash_map<std::string, size_t> numbers;
  for (int row = 0; row < sheet.rows(); ++row) {
    const size_t number = numbers.emplace(sheet.Text(row, 1), pools.size()).first->second;
    (number == pools.size() ? pools.emplace_back() : pools[number]).push_back(members[row]);
  }
  return pools;
}

absl::StatusOr<std::vector<FeedbackLine>> ReadFeedback(const Source& source) {
  enum Field { kRound, kGroup, kMembers, kHappiness, kRater, kWeight, kTime };
  ASSIGN_OR_RETURN(const Sheet sheet,
                   Sheet::Read(source, {{{"round_id", "round"}, false},
                                        {{"group_index"}, false},
                                        {{"members"}, false},
                                        {{"happiness", "rating", "outcome", "stars"}},
                                        {{"rater", "rater_id", "rated_by"}, false},
                                        {{"weight"}, false},
                                        {{"time", "date", "timestamp", "datetime"}, false}}));
  ASSIGN_OR_RETURN(const auto rounds, WholeNumbers(sheet, kRound, 1, 1e15));
  ASSIGN_OR_RETURN(const auto groups, WholeNumbers(sheet, kGroup, 0, 1e9));
  ASSIGN_OR_RETURN(const auto ratings, sheet.Numbers(kHappiness));
  ASSIGN_OR_RETURN(const auto weights, sheet.Numbers(kWeight));
  ASSIGN_OR_RETURN(const auto times, sheet.Times(kTime));
  std::vector<FeedbackLine> lines;
  for (int row = 0; row < sheet.rows(); ++row) {
    if (!ratings[row]) continue;
    const FeedbackLine& line = lines.emplace_back(FeedbackLine{
        sheet.LineOf(row), static_cast<int64_t>(rounds[row].value_or(0)),
        static_cast<int>(groups[row].value_or(0)), *ratings[row], sheet.Text(row, kRater),
        SplitIds(sheet.Text(row, kMembers), ';'), weights[row], times[row]});
    if (rounds[row].has_value() != groups[row].has_value())
      return sheet.Error(row, kGroup, "round_id and group_index go together");
    if (!rounds[row] && line.members.size() < 2) {
      return sheet.Error(row, kMembers,
                         "name the group by round_id and group_index, or by at least two members "
                         "with ; between them");
    }
    if (weights[row].value_or(1) <= 0) return sheet.Error(row, kWeight, "a weight must be above 0");
  }
  return lines;
}

absl::StatusOr<std::vector<Trip>> ReadTrips(const Source& source) {
  ASSIGN_OR_RETURN(const Sheet sheet,
                   Sheet::Read(source, {{{"pickup_time", "time"}},
                                        {{"pickup_zone", "zone"}},
                                        {{"passengers", "passenger_count", "party_size"}, false}}));
  ASSIGN_OR_RETURN(const auto times, sheet.Times(0));
  ASSIGN_OR_RETURN(const auto passengers, WholeNumbers(sheet, 2, 0, 1000));
  std::vector<Trip> trips;
  for (int row = 0; row < sheet.rows(); ++row) {
    if (!times[row]) return sheet.Error(row, 0, "the time is missing");
    trips.push_back({*times[row], sheet.Text(row, 1),
                     std::max(1, static_cast<int>(passengers[row].value_or(1)))});
  }
  return trips;
}

}  // namespace partita::files
