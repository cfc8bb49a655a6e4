#include "core/solve/local_search/search_state.h"

namespace partita::solve {

SearchState::SearchState(const Parties& parties, const Shape& shape, Partition partition,
                         const GroupRules* group_rules)
    : parties_(parties),
      shape_(shape),
      group_rules_(group_rules),
      partition_(std::move(partition)),
      group_of_(shape.members) {
  for (int g = 0; g < shape.groups; ++g) {
    for (const int member : partition_[g]) group_of_[member] = g;
  }
}

bool SearchState::ProposeExchange(int a, int b, bool swap, Random& random) {
  return Begin(a, group_of_[b]) && (!swap || MoveParty(b, 1)) && Balance(random);
}

bool SearchState::ProposeMove(int a, int g, Random& random) {
  return Begin(a, g) && Balance(random);
}

bool SearchState::Begin(int a, int g) {
  sides_[0] = group_of_[a];
  sides_[1] = g;
  if (sides_[0] == sides_[1]) return false;
  proposals_[0] = partition_[sides_[0]];
  proposals_[1] = partition_[sides_[1]];
  return MoveParty(a, 0);
}

bool SearchState::Balance(Random& random) {
  if (group_rules_ != nullptr) return BalanceSlots(random);
  const auto fits = [&](int side) {
    return shape_.Allows(static_cast<int>(proposals_[side].size()));
  };
  for (int tries = 0; tries < 2 * shape_.largest; ++tries) {
    if (fits(0) && fits(1)) return true;
    const int fuller = proposals_[0].size() > proposals_[1].size() ? 0 : 1;
    const int member = random.Pick(proposals_[fuller]);
    if (group_of_[member] == sides_[fuller]) MoveParty(member, fuller);
  }
  return false;
}

bool SearchState::BalanceSlots(Random& random) {
  const auto excess = [&](int side) {
    return group_rules_->Excess(sides_[side], proposals_[side].size());
  };
  // A slot that is left too small can either be topped up or be emptied.
  const bool emptying = excess(0) < 0 && group_rules_->MayBeEmpty(sides_[0]) && random.Chance(0.5);
  for (int tries = 0; tries < 2 * shape_.largest; ++tries) {
    if (excess(0) == 0 && excess(1) == 0) return true;
    const int from = excess(0) > 0 || excess(1) < 0 || (emptying && excess(0) < 0) ? 0 : 1;
    if (proposals_[from].empty()) return false;
    const int member = random.Pick(proposals_[from]);
    if (group_of_[member] == sides_[from]) MoveParty(member, from);
  }
  return false;
}

bool SearchState::MoveParty(int member, int from_side) {
  const int party = parties_.PartyOf(member);
  if (group_rules_ != nullptr && group_rules_->SlotOf(member) != GroupRules::kAnySlot) return false;
  std::erase_if(proposals_[from_side], [&](int other) { return parties_.PartyOf(other) == party; });
  for (const int mover : parties_.MembersOf(party)) proposals_[1 - from_side].push_back(mover);
  return true;
}

bool SearchState::ProposalKeepsTheRules() const {
  if (parties_.ClashesWithin(proposed(0)) > 0 || parties_.ClashesWithin(proposed(1)) > 0)
    return false;
  if (group_rules_ == nullptr) return true;
  int opened = 0;
  int more_repeats = 0;
  for (const int side : {0, 1}) {
    if (group_rules_->Violations(proposed(side)) > 0) return false;
    opened += (proposed(side).empty() ? 0 : 1) - (present(side).empty() ? 0 : 1);
    more_repeats += group_rules_->Repeats(proposed(side)) - group_rules_->Repeats(present(side));
  }
  // Another number of groups would change what every group must hold of a spread list.
  return more_repeats <= 0 && (opened == 0 || !group_rules_->any_spread());
}

void SearchState::ApplyExchange() {
  for (const int side : {0, 1}) {
    for (const int member : proposals_[side]) group_of_[member] = sides_[side];
    partition_[sides_[side]].swap(proposals_[side]);
  }
}

}  // namespace partita::solve
