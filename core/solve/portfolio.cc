#include "core/solve/portfolio.h"

#include <algorithm>
#include <thread>
#include <vector>

#include "core/problem/matrix.h"
#include "core/solve/construct/pairwise_guide.h"
#include "core/solve/exact/all_groups.h"
#include "core/solve/exact/threshold.h"
#include "core/solve/local_search/exchange_annealing.h"
#include "core/solve/local_search/swap_annealing.h"
#include "core/solve/local_search/swap_mask.h"

namespace partita::solve {
namespace {

constexpr char kMethod[] = "annealing";

// The shares of work in this file were chosen on the solver benchmark as a whole.

// Each short attempt is this many times as long as the last. Together they get a small share of the
// time, since one long attempt beats many short ones on any problem that they do not settle.
constexpr double kGrowth = 2.5;
constexpr double kShareForShortAttempts = 0.04;
constexpr double kShareWhenSettling = 0.1;

// Where every group can be listed, choosing among them gets this share of the time after those.
constexpr double kShareForListing = 0.75;

// A search has settled when this many attempts in a row reach the best value and none beats it.
constexpr int kRepeatsToSettle = 3;

// The table of pairs may take this share of an attempt.
constexpr double kMostShareForPairs = 0.3;
// In slots, this share of an attempt settles the sizes. Swaps get the rest, unless there are fewer
// parties than this for each member, since those in parties cannot swap.
constexpr double kShareForSizes = 0.1;
constexpr double kLeastPartiesEach = 0.9;

// With more members, a second is too short to melt a partition and settle it again.
constexpr int kMostMembersToReheat = 5000;

// Beyond these, there are too many good groups to list.
constexpr int kMostMembersToList = 2000;
constexpr int kLargestListedGroup = 6;

class Attempt {
 public:
  Attempt(const Task& task, uint64_t seed, Incumbent& best)
      : task_(task),
        matrix_(task.group_rules == nullptr ? dynamic_cast<const Matrix*>(&task.evaluator)
                                            : nullptr),
        random_(seed),
        best_(best) {}

  // Returns the value that this attempt's own annealing reached.
  double Run(WorkBudget budget) {
    const bool small_groups = task_.shape.largest <= kLargestListedGroup;
    if (matrix_ != nullptr && task_.objective == Objective::kMoM) {
      const double reached = Anneal(budget.Split(small_groups ? 0.4 : 0.75));
      SearchPairThresholds(task_, *matrix_, budget.Split(1), random_, best_);
      return reached;
    }
    if (matrix_ != nullptr && task_.objective == Objective::kAoM && small_groups) {
      SearchMeanWorstPair(task_, *matrix_, budget.Split(0.5), random_, best_);
    }
    if (task_.evaluator.scores() != nullptr && task_.objective == Objective::kMoA && small_groups &&
        task_.group_rules == nullptr && task_.shape.even() &&
        task_.shape.members <= kMostMembersToList) {
      const double reached = Anneal(budget.Split(0.3));
      SearchSumThresholds(task_, budget.Split(1), random_, best_);
      return reached;
    }
    return Anneal(budget.Split(1));
  }

 private:
  double Anneal(WorkBudget budget) {
    Partition partition = best_.partition();
    const bool swaps_reach_all =
        matrix_ != nullptr && !task_.parties.any_together() && task_.shape.sizes_are_fixed();
    if (task_.evaluator.pairwise() == nullptr && StartFromPairs(budget))
      return Exchange(best_.partition(), StartTemperature::kWarm, budget.Split(1));
    if (const Matrix* weights = MatrixForSlots()) {
      // Swaps are far quicker, but only exchanges can change the sizes and move parties.
      Exchange(std::move(partition), StartTemperature::kHot, budget.Split(kShareForSizes));
      partition = AnnealSwaps(task_, *weights, best_.partition(), budget.Split(0.97), random_);
      return task_.Allows(partition)
                 ? Exchange(std::move(partition), StartTemperature::kNone, budget.Split(1))
                 : -kInfinity;
    }
    if (!swaps_reach_all) {
      const StartTemperature start_temperature = task_.shape.members > kMostMembersToReheat
                                                     ? StartTemperature::kNone
                                                     : StartTemperature::kHot;
      return Exchange(std::move(partition), start_temperature, budget.Split(1));
    }
    const double share = JudgesMeanHappiness(task_.objective) ? 1 : 0.35;
    partition = AnnealSwaps(task_, *matrix_, partition, budget.Split(share), random_);
    const double reached = best_.Offer(partition, kMethod);
    if (JudgesMeanHappiness(task_.objective) || reached == -kInfinity) return reached;
    if (task_.objective == Objective::kMoM) {
      return best_.Offer(RaiseWorstPair(task_, *matrix_, partition, budget.Split(1), random_),
                         kMethod);
    }
    if (task_.objective == Objective::kAoM && task_.shape.largest > kLargestListedGroup) {
      partition = RaiseWorstPair(task_, *matrix_, partition, budget.Split(0.5), random_);
    }
    return Exchange(std::move(partition), StartTemperature::kWarm, budget.Split(1));
  }

  // The task's matrix, if it has group rules and swaps can search it.
  const Matrix* MatrixForSlots() const {
    const bool suits = task_.group_rules != nullptr && JudgesMeanHappiness(task_.objective) &&
                       task_.parties.count() >= kLeastPartiesEach * task_.shape.members &&
                       SwapMask::Suits(task_);
    return suits ? dynamic_cast<const Matrix*>(&task_.evaluator) : nullptr;
  }

  // An evaluator that is no sum over pairs is slow to search, so a guide to it is searched first,
  // on a table. Returns whether there was time for that.
  bool StartFromPairs(WorkBudget& budget) {
    const double n = task_.shape.members;
    const double work = n * n / 2 * task_.evaluator.Cost(task_.shape.smallest);
    if (task_.group_rules != nullptr || task_.parties.any_together() ||
        !task_.shape.sizes_are_fixed() || task_.shape.groups < 3 || n > kMostMembersToList ||
        work > kMostShareForPairs * budget.left())
      return false;
    budget.Spend(work);
    const Matrix pairs = PairwiseGuide(task_.evaluator, task_.shape.smallest);
    const Task guide{pairs, Objective::kPerMember, task_.shape, task_.parties};
    best_.Offer(AnnealSwaps(guide, pairs, best_.partition(), budget.Split(0.5), random_), kMethod);
    return true;
  }

  double Exchange(Partition start, StartTemperature start_temperature, WorkBudget budget) {
    return best_.Offer(AnnealExchanges(task_, std::move(start), best_.bound(), start_temperature,
                                       std::move(budget), random_),
                       kMethod);
  }

  const Task& task_;
  const Matrix* matrix_;
  Random random_;
  Incumbent& best_;
};

// Returns whether the search is over.
bool MakeShortAttempts(const Task& task, const SolveOptions& options, const StopSignal& stop,
                       Incumbent& best) {
  const double n = task.shape.members;
  const bool dense = dynamic_cast<const Matrix*>(&task.evaluator) != nullptr;
  const double first_work = n * (dense ? 4000 + 40 * n : 4000);
  if (options.work < kInfinity) {
    Attempt(task, options.seed, best).Run(WorkBudget::ForWork(options.work, stop));
    return true;
  }
  const StopSignal in_time =
      stop.Portion(options.stop_when_settled ? kShareWhenSettling : kShareForShortAttempts);
  double work = first_work;
  for (int number = 0, repeats = 0; work * 1e-9 < in_time.SecondsLeft();
       ++number, work *= kGrowth) {
    const double before = best.value();
    const double reached =
        Attempt(task, Mix(options.seed, number), best).Run(WorkBudget::ForWork(work, stop));
    const double noise = Incumbent::Resolution(before);
    repeats = best.value() > before + noise ? 0 : repeats + (reached >= before - noise ? 1 : 0);
    if (stop.Stopped() || (options.stop_when_settled && repeats >= kRepeatsToSettle)) return true;
  }
  return false;
}

}  // namespace

void Search(const Task& task, const SolveOptions& options, Incumbent& best) {
  const StopSignal stop = StopSignal([&] {
                            return best.solved() || options.stop.Cancelled();
                          }).Within(options.stop.SecondsLeft());
  if (stop.Stopped()) return;
  const bool settled = MakeShortAttempts(task, options, stop, best);
  if (options.work == kInfinity && !stop.Stopped() &&
      CanListAllGroups(task, kShareForListing * stop.SecondsLeft())) {
    SolveOptions listing = options;
    listing.stop =
        stop.Portion(JudgesWorstGroup(task.objective) ? kShareForListing / 2 : kShareForListing);
    SearchAllGroups(task, listing, best);
  }
  if (settled) return;
  const auto run = [&](int thread) {
    // An attempt can end early, when a search in it finds that it does not apply.
    for (uint64_t seed = Mix(~options.seed, thread); !stop.Stopped(); ++seed) {
      Attempt(task, seed, best).Run(WorkBudget::ForTimeLeft(stop));
    }
  };
  std::vector<std::jthread> helpers;
  for (int thread = 1; thread < options.threads; ++thread) helpers.emplace_back(run, thread);
  run(0);
}

}  // namespace partita::solve
