#include "core/solve/feasibility/slot_repair.h"

#include <cmath>

namespace partita::solve {
namespace {

// One more violation is accepted about once in 150 tries, which is enough to leave a dead end.
constexpr double kTemperature = 0.2;
constexpr double kShareOfSwaps = 0.7;

}  // namespace

bool RepairSlots(const Parties& parties, const GroupRules& rules, SearchState& state,
                 WorkBudget budget, Random& random) {
  const auto violations = [&](const Group& group) {
    return parties.ClashesWithin(group) + rules.Violations(group);
  };
  std::vector<int> suspects = Range(rules.slots());
  while (!suspects.empty()) {
    std::swap(suspects.back(), suspects[random.Below(suspects.size())]);
    const Group& group = state.partition()[suspects.back()];
    if (violations(group) == 0) {
      suspects.pop_back();
      continue;
    }
    if (!budget.Spend(200 + 100.0 * static_cast<double>(group.size()))) return false;
    const int inside = random.Pick(group);
    const int other = random.Below(parties.members());
    const bool proposed =
        random.Chance(kShareOfSwaps) ? state.ProposeExchange(inside, other, true, random)
        : random.Chance(0.5) ? state.ProposeMove(inside, random.Below(rules.slots()), random)
                             : state.ProposeMove(other, suspects.back(), random);
    if (!proposed) continue;
    int gain = 0;
    int opened = 0;
    for (const int side : {0, 1}) {
      gain += violations(state.present(side)) - violations(state.proposed(side));
      opened += (state.proposed(side).empty() ? 0 : 1) - (state.present(side).empty() ? 0 : 1);
    }
    if ((opened != 0 && rules.any_spread()) || !random.Chance(std::exp(gain / kTemperature)))
      continue;
    for (const int side : {0, 1}) {
      if (violations(state.present(side)) == 0) suspects.push_back(state.index(side));
    }
    state.ApplyExchange();
  }
  return true;
}

}  // namespace partita::solve
