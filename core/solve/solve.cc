#include "core/solve/solve.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "base/status_macros.h"
#include "core/problem/matrix.h"
#include "core/solve/bounds/upper_bound.h"
#include "core/solve/construct/sorted.h"
#include "core/solve/construct/transitive.h"
#include "core/solve/exact/pairs.h"
#include "core/solve/exact/subsets.h"
#include "core/solve/feasibility/feasible_partition.h"
#include "core/solve/feasibility/feasible_start.h"
#include "core/solve/local_search/exchange_annealing.h"
#include "core/solve/portfolio.h"

namespace partita::solve {
namespace {

// Pair lists and vectors up to this size are written out in full, which takes at most 32 MB.
constexpr int kMostMembersToWriteOut = 2000;

// Spent on a good incumbent before an exact search, which prunes by it.
constexpr double kWarmUpWork = 60'000;

struct Construction {
  Partition partition;
  const char* method;
  bool is_optimal;  // If there were no constraints.
};

Construction StartFromScores(const std::vector<double>& scores, Objective objective,
                             const Shape& shape) {
  const bool fixed = shape.sizes_are_fixed();
  if (!JudgesWorstGroup(objective)) return {Homophilous(scores, shape), "homophilous", fixed};
  if (objective == Objective::kMoM || shape.largest == 2) {
    return {Heterophilous(scores, shape), "heterophilous", fixed};
  }
  return {Greedy(scores, shape), "greedy", false};
}

// The best that can be had without search, ignoring the constraints.
Construction FreeStart(const Task& task, Random& random) {
  if (const auto* scores = task.weights.scores()) {
    return StartFromScores(*scores, task.objective, task.shape);
  }
  const auto* matrix = dynamic_cast<const Matrix*>(&task.weights);
  if (matrix != nullptr && task.objective == Objective::kMoM) {
    if (std::optional<Partition> partition = SolveTransitive(*matrix, task.shape)) {
      return {*std::move(partition), "transitive", true};
    }
  }
  std::vector<int> order = Range(task.shape.members);
  random.Shuffle(order);
  return {task.shape.Cut(order), "first-fit", task.shape.groups == 1};
}

void SolveExactlyIfSmall(const Task& task, const SolveOptions& options, Random& random,
                         Incumbent& best) {
  const int n = task.shape.members;
  const auto warm_up = [&](double work) {
    best.Offer(AnnealExchanges(task, best.partition(), best.bound(), StartTemperature::kNone,
                               WorkBudget::ForWork(work, options.stop), random),
               "annealing");
    return !best.solved();
  };
  if (task.parties.count() <= kMostSubsetParties && task.shape.largest > 2) {
    const StopSignal stop = options.stop.Portion(n <= kMostSubsetParties ? 0.95 : 0.5);
    if (n <= 8 || warm_up(kWarmUpWork)) SolveBySubsets(task, stop, best);
  } else if (task.shape.largest == 2 && (n <= kMostMembersToWriteOut ||
                                         dynamic_cast<const Matrix*>(&task.weights) != nullptr)) {
    if (warm_up(100.0 * n * std::min(n, 50))) SolvePairs(task, options.stop.Portion(0.85), best);
  }
}

Grouping SolvePlaced(const Task& task, Partition feasible, const SolveOptions& options,
                     Random& random) {
  Construction start = FreeStart(task, random);
  const double free_bound =
      start.is_optimal ? Value(task.weights, task.objective, start.partition) : UpperBound(task);
  const double bound = std::min(free_bound, BoundFromParties(task));
  const bool start_is_feasible = task.parties.Allows(start.partition);
  std::optional<Partition> repaired;
  if (!start_is_feasible)
    repaired = FeasibleNear(task.parties, task.shape, start.partition, options.stop.Portion(0.7));
  Incumbent best(task, std::move(start_is_feasible ? start.partition : feasible),
                 start_is_feasible ? start.method : "first-fit", bound);
  if (repaired) best.Offer(*std::move(repaired), "first-fit");
  if (!best.solved()) SolveExactlyIfSmall(task, options, random, best);
  if (!best.solved()) Search(task, options, best);
  return best.Result();
}

}  // namespace

absl::StatusOr<Grouping> Solve(const Problem& problem, const SolveOptions& options) {
  RETURN_IF_ERROR(CheckGroupSize("group_size", problem.rules.group_size));
  Random random(options.seed);
  CompatibilityPtr weights = problem.weights;
  ASSIGN_OR_RETURN(FeasibleStart start,
                   ChooseFeasibleStart(weights->size(), problem.rules, options.stop, random));
  Grouping grouping{.method = "none"};
  if (!start.placed.empty()) {
    if (!start.unplaced.empty()) weights = weights->Among(start.placed);
    if (weights->scores() == nullptr && weights->size() <= kMostMembersToWriteOut) {
      weights = Matrix::From(weights);
    }
    const double random_value =
        options.compare_with_random
            ? RandomValue(*weights, problem.objective, start.shape, options.seed)
            : 0;
    grouping = SolvePlaced({*weights, problem.objective, start.shape, start.parties},
                           std::move(start.feasible), options, random);
    grouping.random_value = random_value;
    Renumber(start.placed, grouping);
  }
  grouping.unplaced = std::move(start.unplaced);
  return grouping;
}

}  // namespace partita::solve
