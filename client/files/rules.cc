#include "client/files/rules.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "base/status_macros.h"
#include "base/text.h"

namespace partita::files {
namespace {

// A list with another separator reads as one id, and candidates that share a member would then both
// be chosen. One semicolon anywhere in the column shows that the file's author knew the form.
absl::Status CheckSeparator(const Sheet& sheet, int column, const Source& source) {
  const auto first_with = [&](const char* marks) {
    int row = 0;
    while (row < sheet.rows() && sheet.Text(row, column).find_first_of(marks) == std::string::npos)
      ++row;
    return row;
  };
  if (first_with(";") < sheet.rows()) return absl::OkStatus();
  if (const int row = first_with(",|"); row < sheet.rows())
    return sheet.Error(
        row, column,
        Quoted(sheet.Text(row, column)) +
            " looks like a list; put ; between the members or, if it is one id, after it");
  if (sheet.rows() > 0)
    source.Remark(
        "warning: every candidate has one member; a cell lists several with ; between them");
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<ConstraintLines> ReadConstraints(const Source& source) {
  constexpr std::pair<const char*, const char*> kRules[] = {
      {"keepapart", "keep_apart"},   {"apart", "keep_apart"}, {"keeptogether", "keep_together"},
      {"together", "keep_together"}, {"spread", "spread"},    {"neveralone", "never_alone"}};
  ASSIGN_OR_RETURN(
      const Sheet sheet,
      Sheet::Read(source,
                  {{"rule", {"rule", "constraint", "kind", "type"}},
                   {"members", {"members"}, true, {"members", "people", "names", "students"}}}));
  ConstraintLines lines;
  for (int row = 0; row < sheet.rows(); ++row) {
    const auto* rule = std::find_if(std::begin(kRules), std::end(kRules), [&](const auto& known) {
      return Folded(sheet.Text(row, 0)) == known.first;
    });
    if (rule == std::end(kRules))
      return sheet.Error(
          row, 0,
          Quoted(sheet.Text(row, 0)) + " must be keep_apart, keep_together, spread or never_alone");
    if (lines[rule->second].emplace_back(SplitIds(sheet.Text(row, 1), ';')).size() < 2)
      return sheet.Error(row, 1, "name at least two members, with ; between them");
  }
  return lines;
}

absl::StatusOr<std::vector<SlotLine>> ReadSlots(const Source& source) {
  enum Field { kLabel, kMost, kLeast, kMembers };
  ASSIGN_OR_RETURN(
      const Sheet sheet,
      Sheet::Read(source,
                  {{"label",
                    {"label", "slot", "name", "car", "vehicle", "table", "team", "room", "group"},
                    false},
                   {"max_size",
                    {"max_size", "max", "maximum", "seats", "capacity", "size", "places"},
                    true,
                    {"max", "maximum", "seats", "capacity"},
                    Column::Content::kNumbers},
                   {"min_size", {"min_size", "min", "minimum"}, false, {"min", "minimum"}},
                   {"members", {"members", "member", "driver", "host", "leader"}, false}}));
  RETURN_IF_ERROR(CheckNoSummary(sheet, {kLabel, kMembers}));
  ASSIGN_OR_RETURN(const auto most, WholeNumbers(sheet, kMost, 1, 1e9));
  ASSIGN_OR_RETURN(const auto least, WholeNumbers(sheet, kLeast, 0, 1e9));
  if (sheet.rows() == 0) return Invalid(source.name, " lists no slot");
  std::vector<SlotLine> slots;
  for (int row = 0; row < sheet.rows(); ++row) {
    if (!most[row]) return sheet.Error(row, kMost, "the number is missing");
    slots.push_back({sheet.LineOf(row), sheet.Text(row, kLabel),
                     static_cast<int>(least[row].value_or(0)), static_cast<int>(*most[row]),
                     SplitIds(sheet.Text(row, kMembers), ';')});
  }
  return slots;
}

absl::StatusOr<std::vector<CandidateLine>> ReadCandidates(const Source& source) {
  enum Field { kMembers, kGain, kResources, kLabel };
  ASSIGN_OR_RETURN(
      const Sheet sheet,
      Sheet::Read(source,
                  {{"members", {"members", "riders", "requests"}, true, {"members", "riders"}},
                   {"gain",
                    {"gain", "saving", "value"},
                    true,
                    {"gain", "saving", "savings", "saved"},
                    Column::Content::kNumbers},
                   {"resources", {"resources", "resource", "vehicle", "vehicle_id", "car"}, false},
                   {"label", {"label", "trip", "trip_id"}, false}}));
  RETURN_IF_ERROR(CheckNoSummary(sheet, {kMembers, kResources, kLabel}));
  ASSIGN_OR_RETURN(const std::vector<double> gains, RequiredNumbers(sheet, kGain));
  std::vector<CandidateLine> candidates;
  Lookalikes lookalikes(source);
  for (int row = 0; row < sheet.rows(); ++row) {
    candidates.push_back({sheet.LineOf(row), SplitIds(sheet.Text(row, kMembers), ';'), gains[row],
                          SplitIds(sheet.Text(row, kResources), ';'), sheet.Text(row, kLabel)});
    if (candidates.back().members.empty())
      return sheet.Error(row, kMembers, "name the members, with ; between them");
    lookalikes.Add(candidates.back().members);
  }
  RETURN_IF_ERROR(CheckSeparator(sheet, kMembers, source));
  return candidates;
}

}  // namespace partita::files
