#include "core/solve/set_packing/choose_candidates.h"

#include <algorithm>
#include <optional>

#include "base/errors.h"
#include "base/status_macros.h"
#include "core/problem/group_rules.h"
#include "core/problem/match.h"
#include "core/problem/parties.h"
#include "core/solve/set_packing/solve_packing.h"

namespace partita::solve {
namespace {

// The clock is read after about this many pairs of members have been looked at.
constexpr size_t kPairsBetweenLooks = 200'000;

// Scoring may overrun the time limit by this much, so that a tight limit still gets an answer.
constexpr double kSecondsOfGrace = 1;

// Returns the packing problem of the candidates that keep the constraints, and their indices.
absl::StatusOr<PackingProblem> Allowed(const Candidates& candidates, const Rules& rules,
                                       const GroupEvaluator* happiness, const StopSignal& stop,
                                       std::vector<int>& originals) {
  ASSIGN_OR_RETURN(const Parties parties,
                   Parties::Create(candidates.members, {.group_size = kLargestGroupSize,
                                                        .constraints = rules.constraints,
                                                        .name = rules.name}));
  const GroupRules counts(candidates.members, {}, rules.constraints);
  std::optional<MatchScorer> matches;
  if (happiness != nullptr && candidates.happiness_weight != 0) matches.emplace(*happiness);

  PackingProblem problem{.elements = candidates.members + candidates.resources,
                         .required = candidates.required,
                         .name = rules.name};
  Group elements;
  size_t pairs = 0;
  for (int c = 0; c < candidates.groups.size(); ++c) {
    const Members group = candidates.groups[c];
    if ((pairs += group.size() * group.size()) > kPairsBetweenLooks) {
      pairs = 0;
      if (stop.Stopped())
        return WithReason(
            absl::DeadlineExceededError(
                "the candidates could not all be scored in time; raise time_limit, or send fewer"),
            "NONE_FOUND_IN_TIME");
    }
    if (!parties.AllowsGroup(group) || counts.Violations(group) > 0) continue;
    elements.assign(group.begin(), group.end());
    for (const int resource : candidates.resources_of[c])
      elements.push_back(candidates.members + resource);
    problem.sets.Add(elements);
    problem.values.push_back(candidates.gains[c] +
                             (matches ? candidates.happiness_weight * matches->Of(group) : 0));
    originals.push_back(c);
  }
  return problem;
}

}  // namespace

absl::StatusOr<Grouping> ChooseCandidates(const Candidates& candidates, const Rules& rules,
                                          const GroupEvaluator* happiness,
                                          const SolveOptions& options) {
  if (!rules.constraints.spread.empty())
    return Invalid(
        "constraints.spread does not go with candidates, whose number of groups is open");
  std::vector<int> originals;
  const StopSignal with_grace = StopSignal([&] {
                                  return options.stop.Cancelled();
                                }).Within(options.stop.SecondsLeft() + kSecondsOfGrace);
  ASSIGN_OR_RETURN(const PackingProblem problem,
                   Allowed(candidates, rules, happiness, with_grace, originals));
  ASSIGN_OR_RETURN(const Selection selection, SolvePacking(problem, options));

  Grouping grouping{.value = selection.value,
                    .upper_bound = selection.upper_bound,
                    .optimal = selection.optimal,
                    .method = selection.method};
  std::vector<bool> placed(candidates.members);
  for (const int set : selection.chosen) {
    const Members group = candidates.groups[grouping.sources.emplace_back(originals[set])];
    grouping.groups.emplace_back(group.begin(), group.end());
    for (const int member : group) placed[member] = true;
  }
  for (int member = 0; member < candidates.members; ++member) {
    if (!placed[member]) grouping.unplaced.push_back({member, WaitReason::kNotChosen});
  }
  return grouping;
}

}  // namespace partita::solve
