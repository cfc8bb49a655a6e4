// A whole session as a stream of parts. proto/partita/v1/archive.proto is its public form, and says
// what each field means.
#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "core/learn/data/record.h"
#include "server/api/numbered_round.h"
#include "server/store/rows.h"

namespace partita::api {

struct ArchivePart {
  struct Header {
    learn::Settings settings;
    int64_t create_time = 0;
    int64_t round_count = 0;
    bool converged = false;
  };

  std::optional<Header> header;
  std::vector<store::MemberRow> members;  // Their numbers are not read.
  std::vector<std::pair<int, int>> pairs;
  std::vector<NumberedRound> rounds;
  std::vector<learn::Rating> ratings;  // Nor are these.
  std::vector<store::Receipt> receipts;
  std::optional<int64_t> item_count;  // In the last part: of all the parts.

  size_t items() const {
    return members.size() + pairs.size() + rounds.size() + ratings.size() + receipts.size();
  }
};

}  // namespace partita::api
