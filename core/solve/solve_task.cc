#include "core/solve/solve_task.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "base/status_macros.h"
#include "core/problem/matrix.h"
#include "core/solve/bounds/upper_bound.h"
#include "core/solve/construct/sorted.h"
#include "core/solve/construct/transitive.h"
#include "core/solve/exact/pairs.h"
#include "core/solve/exact/slot_subsets.h"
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
constexpr int kMostPartiesWhenPaced = 15;

struct Construction {
  Partition partition;
  const char* method;
  bool is_optimal;  // If there were no constraints.
};

Construction StartFromScores(const std::vector<double>& scores, Objective objective,
                             const Shape& shape) {
  const bool fixed = shape.sizes_are_fixed();
  if (objective == Objective::kPerMember && fixed)
    return {HomophilousPerMember(scores, shape), "homophilous", true};
  if (!JudgesWorstGroup(objective)) return {Homophilous(scores, shape), "homophilous", fixed};
  if (objective == Objective::kMoM || shape.largest == 2) {
    return {Heterophilous(scores, shape), "heterophilous", fixed};
  }
  return {Greedy(scores, shape), "greedy", false};
}

// The best that can be had without search, ignoring the constraints.
Construction FreeStart(const Task& task, Random& random) {
  if (const auto* scores = task.evaluator.scores()) {
    return StartFromScores(*scores, task.objective, task.shape);
  }
  const auto* matrix = dynamic_cast<const Matrix*>(&task.evaluator);
  if (matrix != nullptr && task.objective == Objective::kMoM) {
    if (std::optional<Partition> partition = SolveTransitive(*matrix, task.shape)) {
      return {*std::move(partition), "transitive", true};
    }
  }
  if (const std::vector<int> order = task.evaluator.SimilarityOrder(); !order.empty()) {
    Partition alike = task.shape.Cut(order);
    Partition mixed = Snake(order, task.shape);
    const bool mix =
        Value(task.evaluator, task.objective, mixed) > Value(task.evaluator, task.objective, alike);
    return {std::move(mix ? mixed : alike), mix ? "heterophilous" : "homophilous",
            task.shape.groups == 1};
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
  // An exact search cannot be paced, and takes milliseconds on a slow evaluator.
  const bool paced = options.work < kInfinity && task.evaluator.pairwise() == nullptr;
  if (task.parties.count() <= (paced ? kMostPartiesWhenPaced : kMostSubsetParties) &&
      task.shape.largest > 2) {
    const StopSignal stop = options.stop.Portion(n <= kMostSubsetParties ? 0.95 : 0.5);
    if (n <= 8 || paced || warm_up(kWarmUpWork)) SolveBySubsets(task, stop, best);
  } else if (task.shape.largest == 2 &&
             ((n <= kMostMembersToWriteOut && task.evaluator.pairwise() != nullptr) ||
              dynamic_cast<const Matrix*>(&task.evaluator) != nullptr)) {
    if (warm_up(100.0 * n * std::min(n, 50))) SolvePairs(task, options.stop.Portion(0.85), best);
  }
}

Grouping SolvePlaced(const Task& task, Partition feasible, const SolveOptions& options,
                     Random& random) {
  Construction start = FreeStart(task, random);
  const double free_bound =
      start.is_optimal ? Value(task.evaluator, task.objective, start.partition) : UpperBound(task);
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

Grouping SolveInSlots(const Task& task, Partition feasible, const SolveOptions& options) {
  Incumbent best(task, std::move(feasible), "first-fit",
                 std::min(UpperBound(task), BoundFromParties(task)));
  if (!best.solved() && task.parties.count() <= kMostSlotParties) {
    // The first try is so short that even a caller with no time left gets it.
    SolveSlotsBySubsets(task, WorkBudget::ForWork(kWarmUpWork, {}), best);
    if (!best.solved()) {
      SolveSlotsBySubsets(task,
                          options.work < kInfinity
                              ? WorkBudget::ForWork(options.work, options.stop)
                              : WorkBudget::ForTimeLeft(options.stop.Portion(0.7)),
                          best);
    }
  }
  if (!best.solved()) Search(task, options, best);
  return best.Result();
}

}  // namespace

EvaluatorPtr FastestForm(EvaluatorPtr evaluator, Objective objective, const Shape& shape) {
  if (evaluator->scores() != nullptr || evaluator->size() > kMostMembersToWriteOut)
    return evaluator;
  if (evaluator->pairwise() != nullptr) return Matrix::From(evaluator);
  if (JudgesWorstPair(objective)) return Matrix::OfPairs(*evaluator, Matrix::PairValue::kWorstPair);
  if (shape.smallest == 2 && shape.largest == 2)
    return Matrix::OfPairs(*evaluator, Matrix::PairValue::kHappiness);
  return evaluator;
}

Grouping SolveTask(const Task& task, Partition feasible, const SolveOptions& options,
                   Random& random) {
  return task.group_rules == nullptr ? SolvePlaced(task, std::move(feasible), options, random)
                                     : SolveInSlots(task, std::move(feasible), options);
}

}  // namespace partita::solve
