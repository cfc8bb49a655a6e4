#include "core/learn/strategies/explore.h"

#include <utility>

#include "base/status_macros.h"
#include "core/solve/feasibility/feasible_start.h"

namespace partita::learn {

absl::StatusOr<Grouping> Explore::Propose(const RoundContext& context, const Pool& pool,
                                          Random& random) const {
  ASSIGN_OR_RETURN(solve::FeasibleStart start,
                   solve::ChooseFeasibleStart(static_cast<int>(pool.members.size()), pool.rules,
                                              context.stop, random));
  Grouping grouping{.groups = std::move(start.feasible)};
  if (grouping.groups.empty()) {
    std::vector<int> order = Range(start.placed.size());
    random.Shuffle(order);
    grouping.groups = start.shape.Cut(order);
  }
  grouping = start.Complete(std::move(grouping), pool.rules);
  Renumber(pool.members, grouping);
  return grouping;
}

}  // namespace partita::learn
