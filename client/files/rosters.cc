#include "client/files/rosters.h"

#include <algorithm>
#include <cmath>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_cat.h"
#include "base/errors.h"
#include "base/status_macros.h"
#include "base/text.h"

namespace partita::files {
namespace {

// With no other id in the file, a first and a last name together make one.
absl::StatusOr<Sheet> ReadNames(const Source& source, Ids& ids) {
  const auto part = [](const char* field, std::vector<std::string> words) {
    return Column{field, {}, true, std::move(words)};
  };
  ASSIGN_OR_RETURN(
      Sheet sheet,
      Sheet::Read(source, {part("first_name", {"first", "given", "firstname", "forename"}),
                           part("last_name", {"last", "family", "lastname", "surname"})}));
  absl::flat_hash_map<std::string, int> lines;
  for (int row = 0; row < sheet.rows(); ++row) {
    ASSIGN_OR_RETURN(const std::string first, sheet.Id(row, 0));
    ids.push_back(sheet.Text(row, 1).empty() ? first : first + " " + sheet.Text(row, 1));
    const auto [earlier, is_first] = lines.emplace(ids.back(), sheet.LineOf(row));
    if (!is_first)
      return sheet.Error(row, 0,
                         absl::StrCat(Quoted(ids.back()), " is on line ", earlier->second, " too"));
  }
  return sheet;
}

absl::StatusOr<Sheet> ReadPeople(const Source& source, Ids& ids) {
  absl::StatusOr<Sheet> sheet = Sheet::Read(source, {MemberColumn()});
  if (sheet.ok()) {
    ASSIGN_OR_RETURN(ids, DifferentIds(*sheet, 0));
  } else if (!source.headers.contains("member")) {
    if (absl::StatusOr<Sheet> named = ReadNames(source, ids); named.ok() || !ids.empty())
      sheet = std::move(named);
  }
  Lookalikes(source).Add(ids);
  return sheet;
}

// A leading zero marks a code, such as a postcode, and not a quantity.
bool IsCode(const std::string& text) {
  return text.size() > 1 && text[0] == '0' && text[1] >= '0' && text[1] <= '9';
}

}  // namespace

const Roster::Attribute* Roster::Find(const std::string& name) const {
  const auto found = std::find_if(
      attributes.begin(), attributes.end(),
      [&](const Attribute& attribute) { return Folded(attribute.name) == Folded(name); });
  return found == attributes.end() ? nullptr : &*found;
}

absl::StatusOr<Ids> ReadRoster(const Source& source) {
  Ids ids;
  RETURN_IF_ERROR(ReadPeople(source, ids).status());
  return ids;
}

absl::StatusOr<Roster> ReadRosterWithAttributes(const Source& source) {
  Roster roster;
  ASSIGN_OR_RETURN(Sheet sheet, ReadPeople(source, roster.members));
  const int first = sheet.columns();
  sheet.AddOtherColumns();
  for (int column = first; column < sheet.columns(); ++column) {
    Roster::Attribute& attribute =
        roster.attributes.emplace_back(Roster::Attribute{sheet.Heading(column)});
    for (int row = 0; row < sheet.rows(); ++row)
      attribute.texts.push_back(MeansMissing(sheet.Text(row, column)) ? ""
                                                                      : sheet.Text(row, column));
    if (std::none_of(attribute.texts.begin(), attribute.texts.end(), IsCode))
      attribute.numbers = sheet.Numbers(column, 1, /*lenient=*/true).value_or(attribute.numbers);
  }
  return roster;
}

absl::StatusOr<std::vector<Ids>> ReadPools(const Source& source) {
  ASSIGN_OR_RETURN(
      Sheet sheet,
      Sheet::Read(source, {MemberColumn(), {"pool", {"pool", "pool_id", "pool_name"}, false}}));
  ASSIGN_OR_RETURN(const Ids members, DifferentIds(sheet, 0));
  if (members.empty()) return Invalid(source.name, " lists nobody");
  Lookalikes(source).Add(members);
  std::vector<Ids> pools;
  absl::flat_hash_map<std::string, size_t> numbers;
  for (int row = 0; row < sheet.rows(); ++row) {
    const size_t number = numbers.emplace(sheet.Text(row, 1), pools.size()).first->second;
    (number == pools.size() ? pools.emplace_back() : pools[number]).push_back(members[row]);
  }

  // The likeliest column to stand for pools is the one with the fewest different values.
  sheet.AddOtherColumns();
  std::pair<size_t, int> likeliest = {members.size() + 1, -1};
  for (int column = 2; column < sheet.columns() && !sheet.Has(1); ++column) {
    absl::flat_hash_set<std::string> values;
    for (int row = 0; row < sheet.rows(); ++row) values.insert(sheet.Text(row, column));
    likeliest = std::min(likeliest, {values.size() > 1 ? values.size() : members.size(), column});
  }
  if (likeliest.second >= 0)
    source.Remark(
        "warning: no column is headed pool, so everyone is in one pool; to keep them apart, pass "
        "for example --column pool=" +
        sheet.Heading(likeliest.second));
  return pools;
}

}  // namespace partita::files
