#include "core/learn/strategies/earn.h"

#include <algorithm>

#include "base/status_macros.h"
#include "core/learn/strategies/explore.h"
#include "core/solve/solve.h"

namespace partita::learn {
namespace {

// A draw is only a guess, and does not repay a long search.
constexpr double kWorkPerMember = 1e5;
constexpr double kMostWork = 2e8;
// A small pool has few groupings, so its search needs only this much for each pair of members.
constexpr double kWorkPerPair = 2e3;

}  // namespace

bool Earn::IsRandom(const RoundContext& context) const {
  return context.estimate->Misleads(context.record.settings.objective);
}

absl::StatusOr<Grouping> Earn::Propose(const RoundContext& context, const Pool& pool,
                                       Random& random) const {
  const Objective objective = context.record.settings.objective;
  if (context.estimate->Misleads(objective)) return Explore().Propose(context, pool, random);
  const Problem problem{context.estimate->ForProposal(pool.members, random), objective, pool.rules};
  const auto members = static_cast<double>(pool.members.size());
  const double work =
      std::min({kMostWork, kWorkPerMember * members, kWorkPerPair * members * members});
  ASSIGN_OR_RETURN(Grouping grouping, solve::Solve(problem, {.seed = random.Bits(),
                                                             .stop = context.stop,
                                                             .work = work,
                                                             .compare_with_random = false}));
  Renumber(pool.members, grouping);
  return grouping;
}

}  // namespace partita::learn
