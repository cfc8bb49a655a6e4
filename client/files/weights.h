// Files that say how well people get along. Errors are as in sheet.h.
#pragma once

#include <string>
#include <vector>

#include "client/files/cells.h"

namespace partita::files {

// Members with one number each (scores), or one for each pair (a matrix, by rows).
struct Table {
  Ids members;
  std::vector<double> values;
};

struct PairLine {
  std::string first;
  std::string second;
  double weight = 0;
  int line = 0;
};

absl::StatusOr<Table> ReadScores(const Source& source);
absl::StatusOr<Table> ReadMatrix(const Source& source);                 // One triangle is enough.
absl::StatusOr<std::vector<PairLine>> ReadPairs(const Source& source);  // Each pair comes once.

}  // namespace partita::files
