#include "client/files/cells.h"

#include <algorithm>
#include <cmath>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "base/status_macros.h"
#include "base/text.h"

namespace partita::files {
namespace {

bool LooksLikeSummary(const std::string& id) {
  constexpr const char* kSummaries[] = {"total",    "totals", "sum",  "average",
                                        "averages", "avg",    "mean", "median"};
  constexpr const char* kQualifiers[] = {"grand", "class",  "overall", "course", "section",
                                         "group", "team",   "sub",     "of",     "all",
                                         "score", "scores", "grade",   "grades", "mark",
                                         "marks", "points", "seats",   "gain",   "saving"};
  const std::vector<std::string> words = WordsOf(id.substr(0, id.find(':')));
  const auto among = [](const auto& list) {
    return [&list](const std::string& word) {
      return std::count(std::begin(list), std::end(list), word) > 0;
    };
  };
  return std::count_if(words.begin(), words.end(), among(kSummaries)) == 1 &&
         std::count_if(words.begin(), words.end(), among(kQualifiers)) == std::ssize(words) - 1;
}

}  // namespace

Column MemberColumn() {
  return {
      "member",
      {"member", "member_id", "id", "members", "rider", "rider_id", "user", "user_id", "person",
       "student_id", "name", "full_name", "student", "participant", "employee", "player", "email",
       "email_address", "username"},
      true,
      {"email", "mail", "name", "names", "username", "login", "id", "pupil", "student", "member"},
      Column::Content::kDifferentIds};
}

absl::Status CheckNoSummary(const Sheet& sheet, std::initializer_list<int> columns) {
  for (int row = std::max(0, sheet.rows() - 2); row < sheet.rows(); ++row) {
    for (const int column : columns) {
      if (!LooksLikeSummary(sheet.Text(row, column))) continue;
      return sheet.Error(row, column,
                         "this looks like a summary; delete the line, or move it up if it is data");
    }
  }
  return absl::OkStatus();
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
  RETURN_IF_ERROR(CheckNoSummary(sheet, {column}));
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

void Lookalikes::Add(const std::string& id) {
  constexpr int kMostRemarks = 5;
  if (remarks_ == kMostRemarks || !seen_.insert(id).second) return;
  const auto [first, is_first] = first_.emplace(LooksLike(id), id);
  if (is_first) return;
  ++remarks_;
  source_.Remark(
      absl::StrCat("warning: ", Quoted(first->second), " and ", Quoted(id),
                   " differ only in case, spacing or Unicode form, but count as two people"));
}

}  // namespace partita::files
