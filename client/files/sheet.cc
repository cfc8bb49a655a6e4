#include "client/files/sheet.h"

#include <algorithm>
#include <limits>
#include <span>
#include <utility>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "base/errors.h"
#include "base/status_macros.h"
#include "base/text.h"

namespace partita::files {
namespace {

constexpr size_t kMostRowsAboveData = 30;
constexpr char kNoSeparator = '\0';  // Decoded text has none.

// The column of a grid that repeats the ids along its top. A line of nothing but numbers
// is the first row of a matrix without ids, and must not pass for them.
std::optional<int> SideColumn(const CsvRow& top, std::span<const CsvRow> rows) {
  if (std::all_of(top.cells.begin(), top.cells.end(), IsNumber)) return std::nullopt;
  for (int place = 0; place < std::ssize(top.cells); ++place) {
    const auto is_along_top = [&](const CsvRow& row) {
      const std::string& id = CellAt(row, place);
      return !id.empty() && id != top.cells[place] &&
             std::count(top.cells.begin(), top.cells.end(), id) > 0;
    };
    const auto first = rows.first(std::min<size_t>(2, rows.size()));
    if ((place == 0 || !IsNumber(top.cells[place])) &&
        std::any_of(first.begin(), first.end(), is_along_top))
      return place;
  }
  return std::nullopt;
}

// Excel's "sep=;" line, which is left as an empty line.
std::optional<char> TakeSeparatorLine(absl::string_view& text) {
  const size_t start = absl::StartsWith(text, "\"") ? 1 : 0;
  if (!absl::StartsWithIgnoreCase(text.substr(start), "sep=") || text.size() < start + 5)
    return std::nullopt;
  const char separator = text[start + 4];
  if (separator == '\r' || separator == '\n' || (separator & 0x80) != 0) return std::nullopt;
  text.remove_prefix(std::min(text.find_first_of("\r\n"), text.size()));
  return separator;
}

}  // namespace

bool MeansMissing(absl::string_view cell) {
  const std::string word = absl::AsciiStrToLower(absl::StripAsciiWhitespace(cell));
  constexpr const char* kWords[] = {"",     "na", "n/a",    "#n/a",   "nan",
                                    "null", "-",  "\u2013", "\u2014", "?"};
  return std::find(std::begin(kWords), std::end(kWords), word) != std::end(kWords);
}

absl::StatusOr<bool> Sheet::Split(const Source& source, const HeaderTest& is_header) {
  name_ = source.name;
  decimal_mark_ = source.decimal_mark;
  date_order_ = source.date_order;
  absl::string_view text = source.text;
  const std::optional<char> declared =
      source.separator != 0 ? source.separator : TakeSeparatorLine(text);
  size_t header_index = 0;
  absl::Status unparsed;
  for (const char separator :
       declared ? std::string(1, *declared) : std::string{'\t', ';', ',', '|', kNoSeparator}) {
    const absl::StatusOr<std::vector<CsvRow>> top = ParseCsv(text, separator, kMostRowsAboveData);
    if (separator == kNoSeparator ? text.find_first_of("\t;,|") == text.npos
                                  : absl::StrContains(text, separator))
      unparsed.Update(top.status());
    for (size_t i = 0; top.ok() && i < top->size(); ++i) {
      const bool spans = (*top)[i].cells.size() > 1 || declared || separator == kNoSeparator;
      // A header of one cell may still have separators after it, as may the rows below.
      const bool padded =
          !spans && (*top)[i].cells[0].find_first_of("\t;,|") == std::string::npos &&
          absl::StrContains(text, absl::StrCat((*top)[i].cells[0], std::string(1, separator)));
      if ((spans || padded) && (*top)[i].cells.size() > header_.cells.size() &&
          is_header(*top, i)) {
        header_ = (*top)[i];
        header_index = i;
        separator_ = separator;
        break;
      }
    }
  }
  if (header_.cells.empty()) {
    RETURN_IF_ERROR(Prefixed(source.name + ", ", unparsed));
    return false;
  }
  absl::StatusOr<std::vector<CsvRow>> all =
      ParseCsv(text, separator_, std::numeric_limits<size_t>::max());
  RETURN_IF_ERROR(Prefixed(source.name + ", ", all.status()));
  rows_ = *std::move(all);
  rows_.erase(rows_.begin(),
              rows_.begin() + static_cast<int>(header_index) + (source.has_header ? 1 : 0));
  if (source.has_header)
    std::erase_if(rows_, [&](const CsvRow& row) {
      return row.cells.size() > 1 && row.cells == header_.cells;
    });
  for (const CsvRow& row : rows_) {
    if (row.cells.size() <= header_.cells.size()) continue;
    // A note in a column without a name is harmless, but a number there has been pushed out of
    // place.
    const auto unnamed = row.cells.begin() + std::ssize(header_.cells);
    if (row.width == header_.width && std::none_of(unnamed, row.cells.end(), IsNumber)) continue;
    return Invalid(source.name, ", line ", row.line, ": it has ", row.cells.size(),
                   " cells, but line ", header_.line, " has ", header_.cells.size(),
                   "; a cell that holds the separator needs quotes, and every column a name");
  }
  return true;
}

absl::Status Sheet::NoHeader(const Source& source,
                             const std::function<std::string(std::span<const CsvRow>)>& why) const {
  absl::string_view text = source.text;
  TakeSeparatorLine(text);
  std::vector<CsvRow> top;
  for (const char separator : {',', ';', '\t', '|'}) {
    std::vector<CsvRow> rows =
        ParseCsv(text, separator, kMostRowsAboveData).value_or(std::vector<CsvRow>());
    const auto cells = [](const std::vector<CsvRow>& some) {
      size_t count = 0;
      for (const CsvRow& row : some) count += row.cells.size();
      return count;
    };
    if (cells(rows) > cells(top)) top = std::move(rows);
  }
  return top.empty() ? Invalid(name_, " is empty") : Invalid(name_, ": ", why(top));
}

// Canvas puts rows about the assignments below the header, and a test student among the real ones.
void Sheet::SkipRowsOfGradebooks(const Source& source) {
  const auto of_canvas = [](const std::string& cell) {
    return Folded(cell).starts_with("sis") || Folded(cell).starts_with("canvas");
  };
  if (std::none_of(header_.cells.begin(), header_.cells.end(), of_canvas)) return;
  std::vector<int> lines;
  std::erase_if(rows_, [&](const CsvRow& row) {
    const std::string first = Folded(row.cells[0]);
    const bool posting =
        first.empty() &&
        std::any_of(row.cells.begin(), row.cells.end(), [](const std::string& cell) {
          return cell.ends_with("Posting") || cell == "Muted";
        });
    const bool skipped =
        posting || first == "pointspossible" || first == "studenttest" || first == "teststudent";
    if (skipped) lines.push_back(row.line);
    return skipped;
  });
  if (!lines.empty())
    source.Remark(absl::StrCat("skipping the gradebook's own rows, at line",
                               lines.size() > 1 ? "s " : " ", absl::StrJoin(lines, ", ")));
}

// Returns -1 if the file lacks the column. One that is empty counts only if there is no other.
absl::StatusOr<int> Sheet::PlaceOf(const Column& column, const Source& source) {
  const auto is_empty = [&](int place) {
    return std::all_of(rows_.begin(), rows_.end(),
                       [&](const CsvRow& row) { return CellAt(row, place).empty(); });
  };
  const auto tells_apart = [&](int place) {
    absl::flat_hash_set<absl::string_view> seen = {""};
    return std::all_of(rows_.begin(), rows_.end(),
                       [&](const CsvRow& row) { return seen.insert(CellAt(row, place)).second; });
  };
  const std::vector<std::vector<int>> ranks = Matches(column, source, header_, true);
  if (ranks.empty() && source.headers.contains(column.field))
    return Invalid(name_, ": no column is headed ", Quoted(source.headers.at(column.field)),
                   "; line ", header_.line, " has ", absl::StrJoin(header_.cells, ", "));
  int best = -1;
  for (std::vector<int> places : ranks) {
    std::erase_if(places, [&](int place) {
      return is_empty(place) || std::count(places_.begin(), places_.end(), place) > 0;
    });
    if (places.size() > 1 && best < 0) {
      return Invalid(name_, ", line ", header_.line, ": two columns, ",
                     Quoted(header_.cells[places[0]]), " and ", Quoted(header_.cells[places[1]]),
                     ", could be the ", column.field, "; say which with --column ", column.field,
                     "=HEADER");
    }
    if (places.size() != 1) continue;
    // A repeated name may be two people, whom only an email address surely tells apart.
    const bool stands_in = best >= 0 &&
                           absl::StrContains(Folded(header_.cells[places[0]]), "mail") &&
                           tells_apart(places[0]);
    if (stands_in)
      source.Remark(absl::StrCat(Quoted(header_.cells[best]),
                                 " does not tell everyone apart, so the ids are those in ",
                                 Quoted(header_.cells[places[0]])));
    if (best < 0 || stands_in) best = places[0];
    if (column.content != Column::Content::kDifferentIds || ranks.size() == 1 || tells_apart(best))
      break;
  }
  return best >= 0 || ranks.empty() ? best : ranks[0][0];
}

absl::StatusOr<Sheet> Sheet::Read(const Source& source, const std::vector<Column>& columns) {
  Sheet sheet;
  bool found = false;
  for (const bool by_words : {false, true}) {
    const auto is_header = [&](const std::vector<CsvRow>& rows, size_t i) {
      return source.has_header ? IsHeader(rows, i, columns, source, by_words) : i == 0;
    };
    ASSIGN_OR_RETURN(found, sheet.Split(source, is_header));
    if (found) break;
  }
  if (!found)
    return sheet.NoHeader(
        source, [&](std::span<const CsvRow> top) { return WhatIsMissing(top, columns, source); });
  if (source.has_header) sheet.SkipRowsOfGradebooks(source);
  for (const Column& column : columns) {
    ASSIGN_OR_RETURN(const int place, source.has_header ? sheet.PlaceOf(column, source)
                                                        : static_cast<int>(sheet.places_.size()));
    sheet.places_.push_back(place);
  }
  sheet.RemarkOnUnread(source);
  if (!source.has_header) sheet.header_.cells.clear();
  return sheet;
}

void Sheet::AddOtherColumns() {
  for (int place = 0; place < std::ssize(header_.cells); ++place) {
    if (!header_.cells[place].empty() && std::count(places_.begin(), places_.end(), place) == 0)
      places_.push_back(place);
  }
}

void Sheet::RemarkOnUnread(const Source& source) const {
  size_t width = header_.cells.size();
  for (const CsvRow& row : rows_) width = std::max(width, row.cells.size());
  std::vector<std::string> names[2];  // Unread, and read.
  for (size_t i = 0; i < width; ++i) {
    const bool named = source.has_header && i < header_.cells.size() && !header_.cells[i].empty();
    const auto used = [&](const std::string& header) {
      return header == "all" || Folded(header) == Folded(header_.cells[i]);
    };
    const bool read =
        std::count(places_.begin(), places_.end(), i) > 0 ||
        (named && std::any_of(source.also_read.begin(), source.also_read.end(), used));
    names[read ? 1 : 0].push_back(named ? Quoted(header_.cells[i])
                                        : absl::StrCat("column ", i + 1));
  }
  if (names[0].empty() || !source.remark) return;
  source.remark(absl::StrCat(source.name, ": reading ", absl::StrJoin(names[1], ", "),
                             "; ignoring ", absl::StrJoin(names[0], ", ")));
}

absl::StatusOr<Sheet> Sheet::ReadGrid(const Source& source) {
  const auto is_header = [](const std::vector<CsvRow>& rows, size_t i) {
    return SideColumn(rows[i], std::span(rows).subspan(i + 1)).has_value();
  };
  if (!source.has_header)
    return Invalid(source.name, ": a matrix needs its header, so --no-header does not apply");
  Sheet sheet;
  ASSIGN_OR_RETURN(const bool found, sheet.Split(source, is_header));
  if (!found) {
    return sheet.NoHeader(source, [](std::span<const CsvRow>) {
      return "it has no header line with the members' ids; a matrix has them along its top, after "
             "a corner cell, and spelled the same down its side";
    });
  }
  const std::vector<std::string>& top = sheet.header_.cells;
  sheet.places_ = {SideColumn(sheet.header_, sheet.rows_).value_or(0)};
  for (int place = 0; place < std::ssize(top); ++place) {
    if (place == sheet.places_[0]) continue;
    const auto has_use = [&](const CsvRow& row) {
      return CellAt(row, sheet.places_[0]) == top[place] || IsNumber(CellAt(row, place));
    };
    if (std::any_of(sheet.rows_.begin(), sheet.rows_.end(), has_use))
      sheet.places_.push_back(place);
  }
  if (sheet.places_.size() < top.size() && source.remark)
    source.remark(source.name + ": ignoring the columns that hold no numbers and have no row");
  return sheet;
}

const std::string& Sheet::Text(int row, int column) const {
  return CellAt(rows_[row], places_[column]);
}

absl::StatusOr<std::string> Sheet::Id(int row, int column) const {
  if (Text(row, column).empty()) return Error(row, column, "the id is missing");
  return Text(row, column);
}

absl::Status Sheet::Error(int row, int column, absl::string_view what) const {
  const int place = places_[column];
  const bool named =
      place >= 0 && place < std::ssize(header_.cells) && !header_.cells[place].empty();
  return Invalid(name_, ", line ", rows_[row].line, place < 0 ? "" : ", column ",
                 place < 0 ? ""
                 : named   ? Quoted(header_.cells[place])
                           : absl::StrCat(place + 1),
                 ": ", what);
}

template <typename Value, typename Reader>
absl::StatusOr<std::vector<std::optional<Value>>> Sheet::ReadAll(Reader reader, int first_column,
                                                                 int columns, bool lenient) const {
  const auto blank = [&](const std::string& cell) {
    const absl::string_view text = absl::StripAsciiWhitespace(cell);
    return text.empty() || (lenient && MeansMissing(text)) ||
           (columns > 1 && (text == "-" || text == "\u2013" || text == "\u2014"));
  };
  for (int row = 0; row < rows(); ++row) {
    for (int column = first_column; column < first_column + columns; ++column) {
      if (!blank(Text(row, column))) reader.Study(Text(row, column));
    }
  }
  std::vector<std::optional<Value>> values;
  for (int row = 0; row < rows(); ++row) {
    for (int column = first_column; column < first_column + columns; ++column) {
      values.emplace_back();
      if (blank(Text(row, column))) continue;
      const absl::StatusOr<Value> value = reader.Read(Text(row, column));
      if (!value.ok()) return Error(row, column, value.status().message());
      values.back() = *value;
    }
  }
  return values;
}

absl::StatusOr<std::vector<std::optional<double>>> Sheet::Numbers(int first_column, int columns,
                                                                  bool lenient) const {
  for (int column = first_column; column < first_column + columns; ++column) {
    int rows_with[2] = {-1, -1};  // A plain number, and a percentage.
    for (int row = 0; row < rows(); ++row) {
      const std::string& cell = Text(row, column);
      if (cell.find_first_of("123456789") != std::string::npos)
        rows_with[absl::StrContains(cell, '%') ? 1 : 0] = row;
      if (std::min(rows_with[0], rows_with[1]) < 0) continue;
      return Error(row, column,
                   absl::StrCat("the column mixes percentages with plain numbers, as in ",
                                Quoted(Text(rows_with[1], column)), " and ",
                                Quoted(Text(rows_with[0], column)), "; write them all one way"));
    }
  }
  return ReadAll<double>(NumberReader(decimal_mark_, separator_), first_column, columns, lenient);
}

absl::StatusOr<std::vector<std::optional<absl::Time>>> Sheet::Times(int column) const {
  return ReadAll<absl::Time>(TimeReader(date_order_), column, 1, false);
}

}  // namespace partita::files
