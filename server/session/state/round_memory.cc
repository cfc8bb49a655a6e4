#include "server/session/state/round_memory.h"

#include <algorithm>
#include <functional>
#include <iterator>

namespace partita::session {

void RoundMemory::Set(int64_t round, Partition groups) {
  if (const auto earlier = rounds_.extract(round)) {
    for (const Group& group : earlier.mapped()) {
      seats_ -= std::ssize(group);
      for (const int member : group) {
        std::erase_if(meetings_[member],
                      [&](const Meeting& meeting) { return meeting.first == round; });
        if (meetings_[member].empty()) meetings_.erase(member);
      }
    }
  }
  for (int g = 0; g < std::ssize(groups); ++g) {
    seats_ += std::ssize(groups[g]);
    for (const int member : groups[g]) meetings_[member].emplace_back(round, g);
  }
  if (!groups.empty()) rounds_[round] = std::move(groups);
}

void RoundMemory::Trim(int wanted) {
  while (std::ssize(rounds_) > (wanted > 0 ? wanted + kSpareRounds : 0) || seats_ > kMostSeats)
    Set(rounds_.begin()->first, {});
}

std::vector<Group> RoundMemory::MetAmong(Members members, int wanted) const {
  if (wanted == 0 || rounds_.empty()) return {};
  const int64_t first =
      std::next(rounds_.begin(), std::max<int64_t>(0, std::ssize(rounds_) - wanted))->first;
  std::vector<std::pair<Meeting, int>> seats;
  for (int i = 0; i < std::ssize(members); ++i) {
    const auto found = meetings_.find(members[i]);
    if (found == meetings_.end()) continue;
    for (const Meeting& meeting : found->second) {
      if (meeting.first >= first) seats.emplace_back(meeting, i);
    }
  }
  std::sort(seats.begin(), seats.end(), std::greater<>());
  std::vector<Group> met;
  for (size_t begin = 0, end = 0; begin < seats.size(); begin = end) {
    Group group;
    for (; end < seats.size() && seats[end].first == seats[begin].first; ++end)
      group.push_back(seats[end].second);
    if (group.size() > 1) met.push_back(std::move(group));
  }
  return met;
}

}  // namespace partita::session
