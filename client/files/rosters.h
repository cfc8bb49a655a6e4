// Files with a row for each person. Errors are as in sheet.h.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "client/files/cells.h"

namespace partita::files {

struct Roster {
  // One further column. A missing value is empty.
  struct Attribute {
    std::string name;
    std::vector<std::string> texts;  // By member.
    std::vector<std::optional<double>>
        numbers;  // The same, if they all are numbers; otherwise none.
  };

  // Case, spaces and punctuation do not count. Returns null if there is no such column.
  const Attribute* Find(const std::string& name) const;

  Ids members;
  std::vector<Attribute> attributes;
};

absl::StatusOr<Ids> ReadRoster(const Source& source);
absl::StatusOr<Roster> ReadRosterWithAttributes(const Source& source);
absl::StatusOr<std::vector<Ids>> ReadPools(const Source& source);

}  // namespace partita::files
