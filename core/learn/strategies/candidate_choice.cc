#include "core/learn/strategies/candidate_choice.h"

#include <algorithm>

#include "base/status_macros.h"
#include "core/solve/set_packing/choose_candidates.h"

namespace partita::learn {
namespace {

// With this many members, a random group's mean is known to about an eighth of their spread.
constexpr size_t kFewestForReference = 64;

}  // namespace

std::vector<int> ReferenceMembers(Members pool, Members roster) {
  std::vector<int> others;
  const size_t count =
      pool.size() < kFewestForReference ? std::min(kFewestForReference, roster.size()) : 0;
  for (size_t i = 0; i < count; ++i) {
    const int member = roster[i * roster.size() / count];
    if (std::find(pool.begin(), pool.end(), member) == pool.end()) others.push_back(member);
  }
  return others;
}

absl::StatusOr<Grouping> ChooseInPool(const Candidates& candidates, const Pool& pool,
                                      Members reference,
                                      const std::function<EvaluatorPtr(Members)>& happiness_among,
                                      const solve::SolveOptions& options) {
  std::vector<int> members = pool.members;
  members.insert(members.end(), reference.begin(), reference.end());
  const EvaluatorPtr happiness =
      happiness_among && !pool.members.empty() ? happiness_among(members) : nullptr;
  ASSIGN_OR_RETURN(Grouping grouping,
                   solve::ChooseCandidates(candidates, pool.rules, happiness.get(), options));
  Renumber(pool.members, grouping);
  return grouping;
}

}  // namespace partita::learn
