#include "core/learn/strategies/explore.h"

#include <utility>

#include "base/status_macros.h"
#include "core/solve/solve.h"

namespace partita::learn {

absl::StatusOr<Grouping> Explore::Propose(const RoundContext& context, const Pool& pool,
                                          Random& random) const {
  ASSIGN_OR_RETURN(Grouping grouping, solve::GroupAtRandom(static_cast<int>(pool.members.size()),
                                                           pool.rules, context.stop, random));
  Renumber(pool.members, grouping);
  return grouping;
}

}  // namespace partita::learn
