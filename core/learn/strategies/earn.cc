#include "core/learn/strategies/earn.h"

#include <algorithm>

#include "base/status_macros.h"
#include "core/solve/solve.h"

namespace partita::learn {
namespace {

// A full draw explores more than pays off, and none at all can get stuck on its first impression.
constexpr double kSpread = 0.5;

// A draw is only a guess, and does not repay a long search.
constexpr double kWorkPerMember = 1e5;
constexpr double kMostWork = 2e8;

}  // namespace

absl::StatusOr<Grouping> Earn::Propose(const RoundContext& context, const Pool& pool,
                                       Random& random) const {
  const Problem problem{context.estimate->Draw(pool.members, kSpread, random),
                        context.record.settings.objective, pool.rules};
  const double work =
      std::min(kMostWork, kWorkPerMember * static_cast<double>(pool.members.size()));
  ASSIGN_OR_RETURN(Grouping grouping, solve::Solve(problem, {.seed = random.Bits(),
                                                             .stop = context.stop,
                                                             .work = work,
                                                             .compare_with_random = false}));
  Renumber(pool.members, grouping);
  return grouping;
}

}  // namespace partita::learn
