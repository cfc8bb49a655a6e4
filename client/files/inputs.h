// The kinds of file that the command reads, as plain data. Errors are as in sheet.h.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "client/files/sheet.h"

namespace partita::files {

using Ids = std::vector<std::string>;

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

struct ConstraintLines {
  std::vector<Ids> keep_apart;
  std::vector<Ids> keep_together;
};

struct FeedbackLine {
  int line = 0;
  int64_t round_id = 0;
  int group_index = 0;
  double happiness = 0;
  std::string rater;
  Ids members;
  std::optional<double> weight;
  std::optional<absl::Time> time;
};

struct Trip {
  absl::Time time;
  std::string zone;
  int passengers = 1;
};

absl::StatusOr<Ids> ReadRoster(const Source& source);
absl::StatusOr<Table> ReadScores(const Source& source);
absl::StatusOr<Table> ReadMatrix(const Source& source);  // One triangle is enough.
absl::StatusOr<std::vector<PairLine>> ReadPairs(const Source& source);
absl::StatusOr<ConstraintLines> ReadConstraints(const Source& source);
absl::StatusOr<std::vector<Ids>> ReadPools(const Source& source);
absl::StatusOr<std::vector<FeedbackLine>> ReadFeedback(
    const Source& source);  // Without unrated lines.
absl::StatusOr<std::vector<Trip>> ReadTrips(const Source& source);

}  // namespace partita::files
