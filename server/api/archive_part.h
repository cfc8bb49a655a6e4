// A whole session as a stream of parts. proto/partita/v1/archive.proto is its public form, and says
// what each field means.
#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "core/learn/data/attributes.h"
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

  struct Member {
    std::string id;  // It is empty once erased.
    bool active = true;
    learn::Attributes attributes;
    int64_t waits = 0;
  };

  std::optional<Header> header;
  std::vector<Member> members;
  std::vector<std::pair<int, int>> pairs;
  std::vector<NumberedRound> rounds;
  std::vector<learn::Rating> ratings;  // Their numbers are not read.
  std::vector<store::Receipt> receipts;
  std::vector<NumberedRound> remembered_rounds;
  std::optional<int64_t> item_count;  // In the last part: of all the parts.

  size_t items() const {
    return members.size() + pairs.size() + rounds.size() + ratings.size() + receipts.size() +
           remembered_rounds.size();
  }
};

}  // namespace partita::api
