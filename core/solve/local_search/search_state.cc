#include "core/solve/local_search/search_state.h"

namespace partita::solve {

SearchState::SearchState(const Parties& parties, const Shape& shape, Partition partition)
    : parties_(parties), shape_(shape), partition_(std::move(partition)), group_of_(shape.members) {
  for (int g = 0; g < shape.groups; ++g) {
    for (const int member : partition_[g]) group_of_[member] = g;
  }
}

bool SearchState::ProposeExchange(int a, int b, bool swap, Random& random) {
  sides_[0] = group_of_[a];
  sides_[1] = group_of_[b];
  if (sides_[0] == sides_[1]) return false;
  proposals_[0] = partition_[sides_[0]];
  proposals_[1] = partition_[sides_[1]];
  MoveParty(a, 0);
  if (swap) MoveParty(b, 1);
  for (int tries = 0; tries < 2 * shape_.largest; ++tries) {
    const auto fits = [&](int side) {
      return shape_.Allows(static_cast<int>(proposals_[side].size()));
    };
    if (fits(0) && fits(1)) return true;
    const int fuller = proposals_[0].size() > proposals_[1].size() ? 0 : 1;
    const int member = random.Pick(proposals_[fuller]);
    if (group_of_[member] == sides_[fuller]) MoveParty(member, fuller);
  }
  return false;
}

void SearchState::MoveParty(int member, int from_side) {
  const int party = parties_.PartyOf(member);
  std::erase_if(proposals_[from_side], [&](int other) { return parties_.PartyOf(other) == party; });
  for (const int mover : parties_.MembersOf(party)) proposals_[1 - from_side].push_back(mover);
}

void SearchState::ApplyExchange() {
  for (const int side : {0, 1}) {
    for (const int member : proposals_[side]) group_of_[member] = sides_[side];
    partition_[sides_[side]].swap(proposals_[side]);
  }
}

}  // namespace partita::solve
