#include "client/files/sheet.h"

#include <algorithm>
#include <limits>
#include <span>
#include <utility>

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

std::string Folded(absl::string_view name) {
  std::string folded;
  for (const char c : name) {
    if (absl::ascii_isalnum(c)) folded += absl::ascii_tolower(c);
  }
  return folded;
}

// The indices of the cells that have the best of the column's names.
std::vector<int> Matches(const Column& column, const CsvRow& header) {
  std::vector<int> matches;
  for (size_t n = 0; n < column.names.size() && matches.empty(); ++n) {
    for (int i = 0; i < std::ssize(header.cells); ++i) {
      if (Folded(header.cells[i]) == Folded(column.names[n])) matches.push_back(i);
    }
  }
  return matches;
}

const std::string& CellAt(const CsvRow& row, int place) {
  static const std::string kEmpty;
  return place >= 0 && place < std::ssize(row.cells) ? row.cells[place] : kEmpty;
}

bool IsNumber(const std::string& cell) {
  return NumberReader('.', ',').Read(cell).ok() || NumberReader(',', ';').Read(cell).ok();
}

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

absl::Status Sheet::Split(const Source& source, const IsHeader& is_header,
                          absl::string_view wanted) {
  source_ = {source.name, "", source.decimal_mark, source.date_order};
  absl::string_view text = source.text;
  const std::optional<char> declared = TakeSeparatorLine(text);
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
    if (absl::StripAsciiWhitespace(text).empty()) return Invalid(source.name, " is empty");
    const absl::string_view body = absl::StripLeadingAsciiWhitespace(text);
    return Invalid(source.name, " starts with ", Quoted(body.substr(0, body.find_first_of("\r\n"))),
                   ", and has no header line with ", wanted);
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
  return absl::OkStatus();
}

absl::StatusOr<Sheet> Sheet::Read(const Source& source, const std::vector<Column>& columns) {
  std::vector<std::string> required;
  for (const Column& column : columns) {
    if (column.required) required.push_back(Quoted(column.names[0]));
  }
  const auto is_header = [&](const std::vector<CsvRow>& rows, size_t i) {
    if (!source.has_header) return i == 0;
    const auto names_all = [&](const CsvRow& row) {
      return std::all_of(columns.begin(), columns.end(), [&](const Column& column) {
        return !column.required || !Matches(column, row).empty();
      });
    };
    const bool is_title = rows[i].cells.size() == 1 && Folded(rows[i].cells[0]) == "members" &&
                          i + 1 < rows.size() && names_all(rows[i + 1]);
    return names_all(rows[i]) && !is_title;
  };
  Sheet sheet;
  RETURN_IF_ERROR(
      sheet.Split(source, is_header,
                  absl::StrCat("the column(s) ", absl::StrJoin(required, ", "),
                               "; rename the columns or, if that line is data, pass --no-header")));
  for (const Column& column : columns) {
    const std::vector<int> matches = source.has_header
                                         ? Matches(column, sheet.header_)
                                         : std::vector<int>{static_cast<int>(sheet.places_.size())};
    if (matches.size() > 1) {
      return Invalid(source.name, ", line ", sheet.header_.line, ": two columns are named ",
                     Quoted(sheet.header_.cells[matches[0]]));
    }
    sheet.places_.push_back(matches.empty() ? -1 : matches[0]);
  }
  sheet.RemarkOnUnread(source);
  if (!source.has_header) sheet.header_.cells.clear();
  return sheet;
}

void Sheet::RemarkOnUnread(const Source& source) const {
  size_t width = header_.cells.size();
  for (const CsvRow& row : rows_) width = std::max(width, row.cells.size());
  std::vector<std::string> names[2];  // Unread, and read.
  for (size_t i = 0; i < width; ++i) {
    const bool named = source.has_header && i < header_.cells.size() && !header_.cells[i].empty();
    names[std::count(places_.begin(), places_.end(), i) > 0 ? 1 : 0].push_back(
        named ? Quoted(header_.cells[i]) : absl::StrCat("column ", i + 1));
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
  RETURN_IF_ERROR(sheet.Split(
      source, is_header,
      "the members' ids; a matrix has them along its top, after a corner cell, and down its side"));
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
  return Invalid(source_.name, ", line ", rows_[row].line, place < 0 ? "" : ", column ",
                 place < 0 ? ""
                 : named   ? Quoted(header_.cells[place])
                           : absl::StrCat(place + 1),
                 ": ", what);
}

template <typename Value, typename Reader>
absl::StatusOr<std::vector<std::optional<Value>>> Sheet::ReadAll(Reader reader, int first_column,
                                                                 int columns) const {
  const auto blank = [&](const std::string& cell) {
    const absl::string_view text = absl::StripAsciiWhitespace(cell);
    return text.empty() || (columns > 1 && (text == "-" || text == "\u2013" || text == "\u2014"));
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

absl::StatusOr<std::vector<std::optional<double>>> Sheet::Numbers(int first_column,
                                                                  int columns) const {
  return ReadAll<double>(NumberReader(source_.decimal_mark, separator_), first_column, columns);
}

absl::StatusOr<std::vector<std::optional<absl::Time>>> Sheet::Times(int column) const {
  return ReadAll<absl::Time>(TimeReader(source_.date_order), column, 1);
}

}  // namespace partita::files
