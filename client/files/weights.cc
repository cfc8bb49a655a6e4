#include "client/files/weights.h"

#include <algorithm>
#include <cmath>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "base/status_macros.h"
#include "base/text.h"

namespace partita::files {
namespace {

constexpr char kHowToCombine[] = "--combine mean or --combine min reads both";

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

absl::StatusOr<Table> ReadScores(const Source& source) {
  ASSIGN_OR_RETURN(const Sheet sheet,
                   Sheet::Read(source, {MemberColumn(),
                                        {"score",
                                         {"score", "scores", "value"},
                                         true,
                                         {"score", "grade", "mark", "total", "points", "rating",
                                          "skill", "level", "gpa"},
                                         Column::Content::kNumbers}}));
  Table table;
  ASSIGN_OR_RETURN(table.members, DifferentIds(sheet, 0));
  Lookalikes(source).Add(table.members);
  ASSIGN_OR_RETURN(const auto cells, sheet.Numbers(1, 1, /*lenient=*/true));
  double sum = 0;
  int known = 0;
  for (int row = 0; row < sheet.rows(); ++row) {
    if (cells[row].value_or(0) < 0) return sheet.Error(row, 1, "a score cannot be negative");
    if (!cells[row] && !source.missing_scores_get_the_mean)
      return sheet.Error(
          row, 1, "the number is missing; --missing-score mean gives such members the mean score");
    sum += cells[row].value_or(0);
    known += cells[row] ? 1 : 0;
  }
  if (known == 0 && sheet.rows() > 0) return Invalid(source.name, " has no score at all");
  if (known < sheet.rows())
    source.Remark(absl::StrCat("giving the mean score, ", sum / known, ", to ",
                               Counted(sheet.rows() - known, "member")));
  for (const std::optional<double>& cell : cells)
    table.values.push_back(cell.value_or(sum / known));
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
      const bool differ = own && mirror && std::abs(*own - *mirror) > 1e-9 * std::abs(*own);
      const bool clash = differ && source.combine == Source::Combine::kRefuse;
      if (exists(a, b) && &a != &b && (clash || (!own && !mirror))) {
        return sheet.Error(a.row, b.column + 1,
                           clash ? absl::StrCat(*own, " differs from its mirror cell, ", *mirror,
                                                "; a matrix must be symmetric, or ", kHowToCombine)
                                 : "the number is missing, and so is its mirror cell");
      }
      table.values.push_back(!differ ? own.value_or(mirror.value_or(0))
                             : source.combine == Source::Combine::kMean ? *own / 2 + *mirror / 2
                                                                        : std::min(*own, *mirror));
    }
  }
  return table;
}

absl::StatusOr<std::vector<PairLine>> ReadPairs(const Source& source) {
  ASSIGN_OR_RETURN(
      const Sheet sheet,
      Sheet::Read(source, {{"first",
                            {"first", "a", "member_a", "member_1", "from", "source", "i", "rater"},
                            true,
                            {"a", "1"}},
                           {"second",
                            {"second", "b", "member_b", "member_2", "to", "target", "j", "ratee"},
                            true,
                            {"b", "2"}},
                           {"weight",
                            {"weight", "compatibility", "value", "score"},
                            true,
                            {"weight", "compatibility", "score", "rating"},
                            Column::Content::kNumbers}}));
  ASSIGN_OR_RETURN(const std::vector<double> weights, RequiredNumbers(sheet, 2));
  std::vector<PairLine> pairs;
  absl::flat_hash_map<std::pair<std::string, std::string>, std::pair<size_t, int>>
      seen;  // Where, and how often.
  Lookalikes lookalikes(source);
  for (int row = 0; row < sheet.rows(); ++row) {
    PairLine pair{.weight = weights[row], .line = sheet.LineOf(row)};
    ASSIGN_OR_RETURN(pair.first, sheet.Id(row, 0));
    ASSIGN_OR_RETURN(pair.second, sheet.Id(row, 1));
    lookalikes.Add(pair.first);
    lookalikes.Add(pair.second);
    auto& [index, times] =
        seen.try_emplace(std::pair<std::string, std::string>(std::minmax(pair.first, pair.second)),
                         pairs.size(), 0)
            .first->second;
    if (++times == 1) pairs.push_back(pair);
    double& weight = pairs[index].weight;
    if (weight != pair.weight && source.combine == Source::Combine::kRefuse)
      return sheet.Error(row, 2,
                         absl::StrCat("the same pair has the weight ", weight, " on line ",
                                      pairs[index].line, "; ", kHowToCombine));
    weight = source.combine == Source::Combine::kLeast ? std::min(weight, pair.weight)
                                                       : weight + (pair.weight - weight) / times;
  }
  return pairs;
}

}  // namespace partita::files
