#include "client/cli/output.h"

#include <google/protobuf/struct.pb.h>
#include <google/protobuf/util/json_util.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <cstdlib>
#include <iostream>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "base/stop_signal.h"
#include "base/text.h"
#include "client/files/csv.h"

namespace partita::cli {
namespace {

std::string Bold(const std::string& text, bool colour) {
  return colour ? "\x1b[1m" + text + "\x1b[0m" : text;
}

}  // namespace

Cell::Cell(const std::string& text) : shown(Printable(text)), csv(files::CsvText(text)) {}

Cell::Cell(double number) : shown(absl::StrFormat("%.5g", number)), csv(32, '\0') {
  csv.resize(std::to_chars(csv.data(), csv.data() + csv.size(), number).ptr - csv.data());
}

Cell::Cell(int64_t number) : shown(std::to_string(number)), csv(shown) {}

Cell::Cell(const std::vector<std::string>& ids)
    : shown(absl::StrJoin(ids, ", ",
                          [](std::string* out, const std::string& id) {
                            *out += id.find(',') == std::string::npos ? Printable(id)
                                                                      : "\"" + Printable(id) + "\"";
                          })),
      csv(files::CsvText(files::JoinIds(ids, ';'))) {}

std::string AsTable(const Listing& listing, bool colour) {
  std::vector<std::vector<std::string>> lines(listing.upright ? 0 : 1);
  for (size_t i = 0; i < listing.header.size(); ++i) {
    if (!listing.upright) lines[0].push_back(absl::AsciiStrToUpper(listing.header[i]));
    if (listing.upright && !listing.rows[0][i].shown.empty())
      lines.push_back({listing.header[i], listing.rows[0][i].shown});
  }
  for (size_t r = 0; r < listing.rows.size() && !listing.upright; ++r) {
    lines.emplace_back();
    for (const Cell& cell : listing.rows[r]) lines.back().push_back(cell.shown);
  }
  std::vector<size_t> widths(listing.header.size() + 1);
  for (const auto& line : lines) {
    for (size_t i = 0; i < line.size(); ++i) widths[i] = std::max(widths[i], DisplayWidth(line[i]));
  }
  std::string text;
  for (size_t r = 0; r < lines.size(); ++r) {
    for (size_t i = 0; i < lines[r].size(); ++i) {
      text += Bold(lines[r][i], colour && (listing.upright ? i : r) == 0);
      text.append(widths[i] + 2 - DisplayWidth(lines[r][i]), ' ');
    }
    text.resize(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  return text;
}

std::string AsCsv(const Listing& listing) {
  std::string text = absl::StrJoin(listing.header, ",") + "\n";
  for (const std::vector<Cell>& row : listing.rows) {
    text += absl::StrJoin(row, ",", [](std::string* out, const Cell& cell) { *out += cell.csv; }) +
            "\n";
  }
  return text;
}

std::string AsJson(const google::protobuf::Message& message, bool one_line) {
  google::protobuf::util::JsonPrintOptions options;
  options.add_whitespace = !one_line;
  options.preserve_proto_field_names = true;
  options.always_print_primitive_fields = true;
  std::string json;
  google::protobuf::util::MessageToJsonString(message, &json, options);
  return json.ends_with('\n') ? json : json + "\n";
}

google::protobuf::Struct AsStruct(const google::protobuf::Message& message) {
  google::protobuf::Struct result;
  google::protobuf::util::JsonStringToMessage(AsJson(message), &result);
  return result;
}

bool WantsColour(int descriptor) {
  const char* terminal = std::getenv("TERM");
  return isatty(descriptor) != 0 && std::getenv("NO_COLOR") == nullptr && terminal != nullptr &&
         std::string(terminal) != "dumb";
}

void Note(absl::string_view text) { std::cerr << Printable(text) << "\n"; }

ProgressLine::ProgressLine() : terminal_(isatty(STDERR_FILENO) != 0), next_(StopSignal::Now()) {}

ProgressLine::~ProgressLine() {
  if (terminal_ && shown_) std::cerr << "\r\x1b[K";
}

bool ProgressLine::due() const { return StopSignal::Now() >= next_; }

void ProgressLine::Show(absl::string_view text) {
  if (!due()) return;
  next_ = StopSignal::Now() + (terminal_ ? 0.1 : 3);
  shown_ = true;
  std::cerr << (terminal_ ? "\r\x1b[K" : "") << Printable(text) << (terminal_ ? "" : "\n");
}

void ProgressLine::ShowBar(size_t done, size_t total, absl::string_view what) {
  constexpr size_t kWidth = 30;
  const size_t filled = kWidth * done / std::max<size_t>(total, 1);
  Show(absl::StrFormat("[%s%s] %d of %d %s", std::string(filled, '#'),
                       std::string(kWidth - filled, '.'), done, total, what));
}

}  // namespace partita::cli
