// Files of ratings. Errors are as in sheet.h.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/time/time.h"
#include "client/files/cells.h"

namespace partita::files {

struct FeedbackLine {
  int line = 0;
  int64_t round_id = 0;
  int group_index = 0;
  double happiness = 0;
  std::string rater;
  Ids members;
  std::optional<double> weight;
  std::optional<absl::Time> time;
  std::string id;
  // For a rating of one person by another: who rated whom, and in which round and team if the file
  // says.
  std::string peer_key;
};

// Leaves out the lines without a rating. A line names its group in one of these ways: by a round
// with a group's index, a rater or members; by members; by a rater and the one they rate; or, with
// a line for each person, by the name of their team.
absl::StatusOr<std::vector<FeedbackLine>> ReadFeedback(const Source& source);

}  // namespace partita::files
