#include "client/files/csv.h"

#include <csv.h>

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "base/errors.h"

namespace partita::files {
namespace {

// Apostrophes are looked past, so that an id that starts with one survives the round trip.
bool LooksLikeFormula(absl::string_view text) {
  const size_t first = text.find_first_not_of("' ");
  return first != absl::string_view::npos &&
         absl::string_view("=+-@\t\r\n").find(text[first]) != absl::string_view::npos;
}

// Undoes the two ways of telling a spreadsheet that a cell is text: '=1 and ="007".
std::string Unguarded(std::string cell) {
  if (cell.starts_with('\'') && LooksLikeFormula(cell)) return cell.substr(1);
  if (cell.size() > 3 && cell.starts_with("=\"") && cell.find('"', 2) == cell.size() - 1)
    return cell.substr(2, cell.size() - 3);
  return cell;
}

struct Collector {
  static void OnCell(void* bytes, size_t size, void* self) {
    static_cast<Collector*>(self)->row.cells.push_back(
        size == 0 ? "" : Unguarded({static_cast<const char*>(bytes), size}));
  }

  static void OnRowEnd(int /*terminator*/, void* self) {
    auto& [row, rows] = *static_cast<Collector*>(self);
    row.width = row.cells.size();
    while (!row.cells.empty() && row.cells.back().empty()) row.cells.pop_back();
    if (!row.cells.empty()) rows.push_back(std::move(row));
    row = {};
  }

  CsvRow row;
  std::vector<CsvRow> rows;
};

// Whether `row`, read from `text`, has run on past a closing quote, as "Big" Al does.
bool RanOn(const CsvRow& row, absl::string_view text, char separator) {
  const std::string boundaries = {separator, '\r', '\n'};
  const auto suspect = [&](const std::string& cell) {
    return cell.find('"') != std::string::npos &&
           cell.find_first_of(boundaries) != std::string::npos;
  };
  if (std::none_of(row.cells.begin(), row.cells.end(), suspect)) return false;
  csv_parser strict{};
  csv_init(&strict, CSV_STRICT);
  csv_set_delim(&strict, separator);
  csv_set_blk_size(&strict, 1 << 16);
  const size_t parsed = csv_parse(&strict, text.data(), text.size(), nullptr, nullptr, nullptr);
  csv_free(&strict);
  return parsed < text.size();
}

}  // namespace

// libcsv does not count lines, so it is fed one at a time. In its strict mode it would refuse a
// quote within an unquoted cell, such as 5'10", which spreadsheets accept.
absl::StatusOr<std::vector<CsvRow>> ParseCsv(absl::string_view text, char separator,
                                             size_t most_rows) {
  csv_parser parser{};
  csv_init(&parser, CSV_REPALL_NL);
  csv_set_delim(&parser, separator);
  csv_set_blk_size(&parser, 1 << 16);
  Collector collector;
  const char* start = nullptr;  // Of the row being read.
  absl::Status status;
  for (int line = 1; status.ok() && !text.empty() && collector.rows.size() < most_rows; ++line) {
    size_t end = std::min(text.find_first_of("\r\n"), text.size());
    const size_t content = end;
    end = std::min(text.size(), end + (text.substr(end, 2) == "\r\n" ? 2 : 1));
    const size_t before = collector.rows.size();
    if (collector.row.line == 0) {
      collector.row.line = line;
      start = text.data();
    }
    csv_parse(&parser, text.data(), end, Collector::OnCell, Collector::OnRowEnd, &collector);
    if (content == end)
      csv_parse(&parser, "\n", 1, Collector::OnCell, Collector::OnRowEnd, &collector);
    text.remove_prefix(end);
    if (collector.rows.size() > before &&
        RanOn(collector.rows.back(), {start, static_cast<size_t>(text.data() - start)},
              separator)) {
      status = Invalid("line ", collector.rows.back().line,
                       ": text follows a closing quote; put quotes around the whole cell, and "
                       "double those within it");
    }
  }
  csv_free(&parser);
  if (!status.ok()) return status;
  if (collector.row.line != 0)
    return Invalid("line ", collector.row.line, ": a quote is opened and never closed");
  return std::move(collector.rows);
}

std::string CsvText(absl::string_view text) {
  std::string cell = absl::StrCat(LooksLikeFormula(text) ? "'" : "", text);
  if (cell.find_first_of(",;\t\"\r\n") == std::string::npos &&
      absl::StripAsciiWhitespace(cell) == cell)
    return cell;
  return absl::StrCat("\"", absl::StrReplaceAll(cell, {{"\"", "\"\""}}), "\"");
}

std::string JoinIds(const std::vector<std::string>& ids, char separator) {
  std::string text;
  for (const std::string& id : ids) {
    if (!text.empty()) text += separator;
    for (size_t i = 0; i < id.size(); ++i) {
      if (id[i] == separator || id[i] == '\\' || (id[i] == ' ' && (i == 0 || i + 1 == id.size())))
        text += '\\';
      text += id[i];
    }
  }
  return text;
}

std::vector<std::string> SplitIds(absl::string_view text, char separator) {
  std::vector<std::string> ids;
  std::string id;
  size_t solid = 0;  // The length of `id` without its loose spaces.
  for (size_t i = 0; i <= text.size(); ++i) {
    if (i == text.size() || text[i] == separator) {
      if (solid > 0) ids.push_back(id.substr(0, solid));
      id.clear();
      solid = 0;
      continue;
    }
    const bool escape = text[i] == '\\' && i + 1 < text.size() &&
                        (text[i + 1] == separator || text[i + 1] == '\\' || text[i + 1] == ' ');
    const bool loose = !escape && text[i] == ' ';
    if (escape) ++i;
    if (!loose || solid > 0) id += text[i];
    if (!loose) solid = id.size();
  }
  return ids;
}

}  // namespace partita::files
