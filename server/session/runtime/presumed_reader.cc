#include "server/session/runtime/presumed_reader.h"

#include "absl/time/clock.h"
#include "base/status_macros.h"

namespace partita::session {
namespace {

// That is several hundred rounds of a dozen riders.
constexpr size_t kMostBytes = 256 << 10;

size_t BytesOf(const store::RoundRow& round) {
  return sizeof(round) + round.assignment.size() + round.details.size();
}

}  // namespace

void RecentRounds::Note(const std::vector<store::RoundRow>& rounds) {
  for (const store::RoundRow& round : rounds) {
    if (!rounds_.empty() && round.number != rounds_.back().number + 1)
      *this = RecentRounds(retention_);
    if (!round.cancelled) bytes_ += BytesOf(rounds_.emplace_back(round));
    for (; bytes_ > kMostBytes; rounds_.pop_front()) bytes_ -= BytesOf(rounds_.front());
  }
}

const store::RoundRow* RecentRounds::Find(int64_t number) const {
  if (rounds_.empty() || number < rounds_.front().number || number > rounds_.back().number)
    return nullptr;
  const store::RoundRow& round = rounds_[number - rounds_.front().number];
  return absl::FromUnixMicros(round.create_time) > absl::Now() - retention_ ? &round : nullptr;
}

absl::StatusOr<std::vector<store::RoundRow>> PresumedReader::Rounds(int64_t first, int limit) {
  if (const store::RoundRow* round = limit == 1 ? recent_.Find(first) : nullptr)
    return std::vector{*round};
  std::vector<store::RoundRow> rounds;
  RETURN_IF_ERROR(store_.Read(key_, [&](store::SessionReader& reader) -> absl::Status {
    if (reader.row().uid != row_.uid || reader.row().version != row_.version)
      return absl::AbortedError("the session has changed");
    ASSIGN_OR_RETURN(rounds, reader.Rounds(first, limit));
    return absl::OkStatus();
  }));
  return rounds;
}

}  // namespace partita::session
