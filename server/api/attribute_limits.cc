#include "server/api/attribute_limits.h"

#include <cmath>

#include "base/status_macros.h"
#include "server/api/limits.h"

namespace partita::api {

absl::Status CheckAttributes(const learn::Attributes& attributes) {
  RETURN_IF_ERROR(CheckCount("categories and numbers",
                             attributes.categories.size() + attributes.numbers.size(),
                             kMostAttributes));
  for (const auto& [name, category] : attributes.categories) {
    RETURN_IF_ERROR(Prefixed("categories: a name", CheckId(name)));
    if (const absl::Status form = CheckId(category); !form.ok())
      return Prefixed(absl::StrCat("categories[", Quoted(name), "]"), form);
  }
  for (const auto& [name, number] : attributes.numbers) {
    RETURN_IF_ERROR(Prefixed("numbers: a name", CheckId(name)));
    if (std::abs(number) <= kLargestAttribute) continue;
    return Invalid("numbers[", Quoted(name), "] is ", number, ": it must be finite, and at most ",
                   kLargestAttribute, " in size; leave a missing value out");
  }
  return absl::OkStatus();
}

void AttributeNames::Add(const learn::AttributeTable& table) {
  for (const learn::AttributeTable::Column& column : table.columns()) {
    if (column.members > 0) names_.emplace(column.name, column.is_number);
  }
}

void AttributeNames::Add(const learn::Attributes& attributes) {
  for (const auto& [name, category] : attributes.categories) names_.insert({name, false});
  for (const auto& [name, number] : attributes.numbers) names_.insert({name, true});
}

absl::Status AttributeNames::CheckRoom() const {
  return api::CheckRoom("names of attributes", names_.size(), kMostAttributes);
}

}  // namespace partita::api
