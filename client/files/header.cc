#include "client/files/header.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "base/text.h"

namespace partita::files {
namespace {

// A header with one of these is of a part of a name, or of something other than the person.
constexpr const char* kNotAnId[] = {"first",  "last",    "given",  "family", "middle",
                                    "group",  "team",    "course", "class",  "section",
                                    "parent", "teacher", "manager"};

// People have these as names, so below a line that could be one they are no header.
constexpr const char* kAlsoNames[] = {"rider", "player",      "person",  "student",
                                      "user",  "participant", "employee"};

constexpr size_t kMostHeadersListed = 20;

template <typename List>
bool Has(const List& list, const std::string& word) {
  return std::find(std::begin(list), std::end(list), word) != std::end(list);
}

size_t Filled(const CsvRow& row) {
  return row.cells.size() - std::count(row.cells.begin(), row.cells.end(), "");
}

bool IsEmailAddress(const std::string& cell) {
  const size_t at = cell.find('@');
  return at != std::string::npos && cell.find('.', at) != std::string::npos &&
         cell.find(' ') == std::string::npos;
}

bool CouldBeData(const CsvRow& above, const CsvRow& header, const std::vector<Column>& columns,
                 const Source& source) {
  if (above.cells[0].ends_with(':')) return false;
  if (Filled(header) == 1)
    return above.line + 1 == header.line &&
           (Has(kAlsoNames, Folded(header.cells.back())) || header.line > 2);
  for (const Column& column : columns) {
    const std::vector<std::vector<int>> places = Matches(column, source, header, true);
    if (!column.required || places.empty()) continue;
    const std::string& cell = CellAt(above, places[0][0]);
    if (cell.empty() || (column.content == Column::Content::kNumbers && !IsNumber(cell) &&
                         Filled(above) < Filled(header)))
      return false;
  }
  return Filled(above) > 1;
}

}  // namespace

std::string Folded(absl::string_view name) { return absl::StrJoin(WordsOf(name), ""); }

std::vector<std::string> WordsOf(absl::string_view header) {
  std::string spaced = absl::AsciiStrToLower(header);
  std::replace_if(
      spaced.begin(), spaced.end(),
      [](char c) { return !absl::ascii_isalnum(c) && (c & 0x80) == 0; }, ' ');
  return absl::StrSplit(spaced, ' ', absl::SkipEmpty());
}

const std::string& CellAt(const CsvRow& row, int place) {
  static const std::string kEmpty;
  return place >= 0 && place < std::ssize(row.cells) ? row.cells[place] : kEmpty;
}

bool IsNumber(const std::string& cell) {
  return NumberReader('.', ',').Read(cell).ok() || NumberReader(',', ';').Read(cell).ok();
}

std::vector<std::vector<int>> Matches(const Column& column, const Source& source,
                                      const CsvRow& header, bool by_words) {
  std::vector<std::vector<int>> ranks;
  std::vector<bool> found(header.cells.size());
  const auto add = [&](const auto& matches) {
    std::vector<int> places;
    for (int i = 0; i < std::ssize(header.cells); ++i) {
      if (found[i] || !matches(header.cells[i])) continue;
      found[i] = true;
      places.push_back(i);
    }
    if (!places.empty()) ranks.push_back(std::move(places));
  };
  if (const auto named = source.headers.find(column.field); named != source.headers.end()) {
    add([&](const std::string& cell) { return cell == named->second; });
    if (ranks.empty() && !Folded(named->second).empty())
      add([&](const std::string& cell) { return Folded(cell) == Folded(named->second); });
    return ranks;
  }
  std::vector<std::string> folded;
  for (const std::string& cell : header.cells) folded.push_back(Folded(cell));
  for (const std::string& name : column.names) {
    add([&, wanted = Folded(name)](const std::string& cell) {
      return folded[&cell - header.cells.data()] == wanted;
    });
  }
  for (size_t w = 0; by_words && w < column.words.size(); ++w) {
    add([&](const std::string& cell) {
      const std::vector<std::string> words = WordsOf(cell);
      const bool is_id = column.content == Column::Content::kDifferentIds;
      return Has(words, column.words[w]) && cell.find('@') == std::string::npos &&
             !(is_id && std::any_of(words.begin(), words.end(),
                                    [](const std::string& word) { return Has(kNotAnId, word); }));
    });
  }
  return ranks;
}

bool IsHeader(std::span<const CsvRow> rows, size_t index, const std::vector<Column>& columns,
              const Source& source, bool by_words) {
  const auto names_all = [&](const CsvRow& row) {
    return std::all_of(columns.begin(), columns.end(), [&](const Column& column) {
      return !column.required || !Matches(column, source, row, by_words).empty();
    });
  };
  const CsvRow& row = rows[index];
  if (!names_all(row)) return false;
  // In a list without a header, someone may be called Rider. Their address gives the line away.
  for (int place = 0; index + 1 < rows.size() && place < std::ssize(row.cells); ++place) {
    if (IsEmailAddress(row.cells[place]) && IsEmailAddress(CellAt(rows[index + 1], place)))
      return false;
  }
  // A title, such as "Members" or "Student list", can look like a header of one cell.
  if (Filled(row) == 1 && index + 1 < rows.size() &&
      (by_words || Folded(row.cells[0]) == "members") &&
      (Filled(rows[index + 1]) > 1 || names_all(rows[index + 1])))
    return false;
  return std::none_of(
      rows.begin(), rows.begin() + static_cast<int>(index),
      [&](const CsvRow& above) { return CouldBeData(above, row, columns, source); });
}

std::string WhatIsMissing(std::span<const CsvRow> rows, const std::vector<Column>& columns,
                          const Source& source) {
  const CsvRow& widest =
      *std::max_element(rows.begin(), rows.end(),
                        [](const CsvRow& a, const CsvRow& b) { return Filled(a) < Filled(b); });
  std::vector<std::string> missing;
  std::vector<std::string> flags;
  for (const Column& column : columns) {
    if (!column.required || !Matches(column, source, widest, true).empty()) continue;
    const auto named = source.headers.find(column.field);
    missing.push_back(Quoted(named != source.headers.end() ? named->second : column.field));
    flags.push_back(absl::StrCat("--column ", column.field, "=HEADER"));
  }
  std::vector<std::string> found;
  for (const std::string& cell : widest.cells) {
    if (!cell.empty() && found.size() < kMostHeadersListed) found.push_back(Quoted(cell));
  }
  if (missing.empty())
    return absl::StrCat("line ", widest.line,
                        " looks like the header, but the lines above it could be data; delete "
                        "them, or pass --no-header");
  return absl::StrCat("no column is recognised as ", absl::StrJoin(missing, " or "), ". Line ",
                      widest.line, " has ", absl::StrJoin(found, ", "), "; say which with ",
                      absl::StrJoin(flags, " "), " or, if that line is data, pass --no-header");
}

}  // namespace partita::files
