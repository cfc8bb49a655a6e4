#include "client/files/values.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "base/errors.h"
#include "base/text.h"

namespace partita::files {
namespace {

bool AllDigits(absl::string_view text) {
  return std::all_of(text.begin(), text.end(), absl::ascii_isdigit);
}

// With the usual stand-ins for a minus sign and for a thousands space made plain.
std::string Plain(absl::string_view cell) {
  return std::string(absl::StripAsciiWhitespace(absl::StrReplaceAll(cell, {{"\u2212", "-"},
                                                                           {"\u00A0", " "},
                                                                           {"\u202F", " "},
                                                                           {"\u2009", " "},
                                                                           {"\u2019", " "},
                                                                           {"'", " "}})));
}

// The number if `mark` is the decimal mark, and any other mark or space groups thousands.
std::optional<double> ReadWith(char mark, absl::string_view text) {
  const double scale = absl::ConsumeSuffix(&text, "%") ? 100 : 1;
  text = absl::StripTrailingAsciiWhitespace(text);
  const size_t start = text.empty() || (text[0] != '-' && text[0] != '+') ? 0 : 1;
  const size_t end = std::min({text.find(mark), text.find_first_of("eE"), text.size()});
  if (end < start) return std::nullopt;
  const std::vector<absl::string_view> groups =
      absl::StrSplit(text.substr(start, end - start), absl::ByAnyChar(mark == '.' ? ", " : ". "));
  std::string number(text.substr(0, start));
  for (size_t i = 0; i < groups.size(); ++i) {
    const bool grouped = i > 0 ? groups[i].size() == 3
                               : !groups[0].empty() && groups[0].size() <= 3 && groups[0][0] != '0';
    if (!AllDigits(groups[i]) || (groups.size() > 1 && !grouped)) return std::nullopt;
    absl::StrAppend(&number, groups[i]);
  }
  const size_t whole = number.size();
  absl::StrAppend(&number, text.substr(end));
  if (whole < number.size() && number[whole] == mark) number[whole] = '.';
  double value = 0;
  return absl::SimpleAtod(number, &value) && std::isfinite(value) ? std::optional(value / scale)
                                                                  : std::nullopt;
}

constexpr const char* kPlainDates[] = {
    "%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d",  "%d.%m.%Y", "%d.%m.%y",     "%d %b %Y",      "%d-%b-%Y",
    "%d-%b-%y", "%d/%b/%Y", "%b %d, %Y", "%b %d %Y", "%a, %d %b %Y", "%a, %b %d, %Y", "%E4Y%m%d"};
constexpr const char* kDayFirstDates[] = {"%d/%m/%Y", "%d-%m-%Y", "%d/%m/%y", "%d-%m-%y"};
constexpr const char* kMonthFirstDates[] = {"%m/%d/%Y", "%m-%d-%Y", "%m/%d/%y", "%m-%d-%y"};
constexpr const char* kDottedMonthFirstDates[] = {"%m.%d.%Y", "%m.%d.%y"};  // Only when told.
constexpr const char* kClocks[] = {"",
                                   " %H:%M:%E*S",
                                   "T%H:%M:%E*S%Ez",
                                   "T%H:%M:%E*S",
                                   " %H:%M",
                                   "T%H:%M",
                                   "T%H:%M%Ez",
                                   " %H:%M %Ez",

                                   " %H:%M:%E*S %Ez",

                                   " %I:%M:%S %p",
                                   " %I:%M %p",
                                   ", %I:%M:%S %p",
                                   ", %H:%M:%S",
                                   ", %H:%M"};

std::optional<absl::Time> ReadAs(std::span<const char* const> dates, const std::string& text) {
  const bool has_clock = text.find(':') != std::string::npos;
  for (const char* date : dates) {
    for (const char* clock :
         has_clock ? std::span(kClocks).subspan(1) : std::span(kClocks).first(1)) {
      absl::Time time;
      if (!absl::ParseTime(absl::StrCat(date, clock), text, &time, nullptr)) continue;
      const int64_t year = absl::ToCivilYear(time, absl::UTCTimeZone()).year();
      if (year >= 1900 && year < 2200) return time;
    }
  }
  return std::nullopt;
}

// Unix seconds or milliseconds, or a spreadsheet's count of days: their ranges do not overlap.
std::optional<absl::Time> ReadCount(const std::string& text) {
  double count = 0;
  if (!absl::SimpleAtod(absl::StrReplaceAll(text, {{",", "."}}), &count)) return std::nullopt;
  if (count >= 2e4 && count < 8e4)
    return absl::FromUnixSeconds(std::llround((count - 25'569) * 86'400));
  if (count >= 1e8 && count < 1e10) return absl::UnixEpoch() + absl::Seconds(count);
  if (count >= 3e11 && count < 1e13) return absl::UnixEpoch() + absl::Milliseconds(count);
  return std::nullopt;
}

// Those whose letters mean one offset, in hours, with North America's where they are shared.
constexpr std::pair<const char*, int> kZones[] = {
    {"UTC", 0},  {"GMT", 0},   {"WET", 0},   {"WEST", 1},  {"BST", 1},   {"CET", 1},   {"CEST", 2},
    {"EET", 2},  {"EEST", 3},  {"JST", 9},   {"AEST", 10}, {"AEDT", 11}, {"NZST", 12}, {"NZDT", 13},
    {"EDT", -4}, {"EST", -5},  {"CDT", -5},  {"CST", -6},  {"MDT", -6},  {"MST", -7},  {"PDT", -7},
    {"PST", -8}, {"AKDT", -8}, {"AKST", -9}, {"HST", -10}};

// Takes a last word such as "EST" or "GMT+5:30" off a time, and returns how far it is ahead of UTC.
std::optional<absl::Duration> TakeZone(std::string& text) {
  const size_t space = text.rfind(' ');
  if (space == std::string::npos || text.find(':') > space) return std::nullopt;
  for (const auto& [name, hours] : kZones) {
    absl::string_view rest = absl::string_view(text).substr(space + 1);
    if (!absl::ConsumePrefix(&rest, name)) continue;
    absl::Duration offset = absl::Hours(hours);
    if (!rest.empty()) {
      const std::string shift = absl::StrCat(
          rest.substr(0, 1), rest.size() == 2 || rest.find(':') == 2 ? "0" : "", rest.substr(1));
      absl::Time midnight;
      if (hours != 0 || !absl::ParseTime("%Y-%m-%d%Ez", "1970-01-01" + shift, &midnight, nullptr))
        return std::nullopt;
      offset = absl::UnixEpoch() - midnight;
    }
    text.resize(space);
    return offset;
  }
  return std::nullopt;
}

bool StartsWithYear(const std::string& text) {
  return text.size() > 4 && AllDigits(absl::string_view(text).substr(0, 4));
}

}  // namespace

void NumberReader::Study(absl::string_view cell) {
  const std::string text = Plain(cell);
  const std::optional<double> by_point = ReadWith('.', text);
  const std::optional<double> by_comma = ReadWith(',', text);
  sure_of_point_ |= by_point && !by_comma;
  sure_of_comma_ |= by_comma && !by_point;
  any_whole_ |= by_point && by_point == by_comma && *by_point != 0;
  if (by_point && by_comma && by_point != by_comma)
    (text.find('.') != std::string::npos ? doubtful_point_ : doubtful_comma_) = true;
}

// Files with semicolons come from places that write decimal commas, and the others from places
// that write points. Numbers that all have three digits after the mark were rounded to three.
char NumberReader::MarkFor(char doubtful) const {
  if (sure_of_point_ != sure_of_comma_) return sure_of_point_ ? '.' : ',';
  if (sure_of_point_ || (doubtful_point_ && doubtful_comma_)) return 0;
  const bool expected = (doubtful == ',') == (separator_ == ';');
  return expected || (!any_whole_ && separator_ != ',') ? doubtful : '\0';
}

absl::StatusOr<double> NumberReader::Read(absl::string_view cell) const {
  const std::string text = Plain(cell);
  const std::optional<double> by_point = ReadWith(given_mark_ == ',' ? ',' : '.', text);
  const std::optional<double> by_comma = ReadWith(given_mark_ == '.' ? '.' : ',', text);
  if (!by_point && !by_comma) return Invalid(Quoted(cell), " is not a number");
  if (!by_point || !by_comma || *by_point == *by_comma) return by_point ? *by_point : *by_comma;
  const char mark = MarkFor(text.find('.') != std::string::npos ? '.' : ',');
  if (mark != 0) return mark == '.' ? *by_point : *by_comma;
  return Invalid(Quoted(cell), " could be ", *by_point, " or ", *by_comma,
                 "; say which with --decimal point or --decimal comma");
}

void TimeReader::Study(absl::string_view cell) {
  std::string text = Plain(cell);
  TakeZone(text);
  if (StartsWithYear(text)) return;
  const bool day_first = ReadAs(kDayFirstDates, text).has_value();
  const bool month_first = ReadAs(kMonthFirstDates, text).has_value();
  sure_of_day_first_ |= day_first && !month_first;
  sure_of_month_first_ |= month_first && !day_first;
}

absl::StatusOr<absl::Time> TimeReader::Read(absl::string_view cell) const {
  std::string text = Plain(cell);
  if (const std::optional<absl::Duration> offset = TakeZone(text)) {
    absl::StatusOr<absl::Time> local = Read(text);
    return local.ok() ? *local - *offset : local;
  }
  if (const auto time = ReadCount(text)) return *time;
  if (given_order_ == Order::kMonthFirst) {
    if (const auto time = ReadAs(kDottedMonthFirstDates, text)) return *time;
  }
  if (const auto time = ReadAs(kPlainDates, text)) return *time;
  const auto day_first =
      given_order_ == Order::kMonthFirst ? std::nullopt : ReadAs(kDayFirstDates, text);
  const auto month_first =
      given_order_ == Order::kDayFirst ? std::nullopt : ReadAs(kMonthFirstDates, text);
  if (!day_first && !month_first)
    return Invalid(Quoted(cell), " is not a date; write it like 2024-03-31 or 2024-03-31 18:05:00");
  if (!day_first || !month_first || *day_first == *month_first)
    return day_first ? *day_first : *month_first;
  if (sure_of_day_first_ != sure_of_month_first_)
    return sure_of_day_first_ ? *day_first : *month_first;
  return Invalid(Quoted(cell),
                 " could have the day or the month first; say which with --date-order dmy or "
                 "--date-order mdy");
}

}  // namespace partita::files
