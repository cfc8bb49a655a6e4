// Files that say which groups may form. Errors are as in sheet.h.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "client/files/cells.h"

namespace partita::files {

// By the rule's name in the API, such as "keep_apart".
using ConstraintLines = std::map<std::string, std::vector<Ids>>;

struct SlotLine {
  int line = 0;
  std::string label;
  int min_size = 0;
  int max_size = 0;
  Ids members;
};

struct CandidateLine {
  int line = 0;
  Ids members;
  double gain = 0;
  Ids resources;
  std::string label;
};

absl::StatusOr<ConstraintLines> ReadConstraints(const Source& source);
absl::StatusOr<std::vector<SlotLine>> ReadSlots(const Source& source);
absl::StatusOr<std::vector<CandidateLine>> ReadCandidates(const Source& source);

}  // namespace partita::files
