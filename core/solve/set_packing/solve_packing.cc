#include "core/solve/set_packing/solve_packing.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/errors.h"
#include "base/status_macros.h"
#include "core/solve/set_packing/branch_and_cut.h"
#include "core/solve/set_packing/packing_annealing.h"
#include "core/solve/set_packing/packing_incumbent.h"
#include "core/solve/set_packing/priced_search.h"
#include "core/solve/set_packing/prices.h"

namespace partita::solve {
namespace {

// The first prices are good enough to search by, and the final ones put the bound within about a
// hundredth of a percent of the linear programme's.
constexpr double kFirstPrecision = 2e-3;
constexpr double kFinalPrecision = 1e-4;
constexpr double kShareForPrices = 0.4;

// An attempt searches about this many sets for each element. Every third one takes more, in case
// ties have crowded the right ones out.
constexpr double kSetsEach = 6;
constexpr double kSetsEachWhenWide = 24;

// The first attempt gets this much work for each element, and each later one twice as much as the
// last, up to a limit beyond which several attempts, merged, beat one long one.
constexpr double kFirstWorkEach = 25'000;
constexpr int kMostDoublings = 5;

// Attempts have settled when this many in a row have found nothing better.
constexpr int kAttemptsToSettle = 3;

// A gap of more than this share of the bound means that the relaxation says little.
constexpr double kGapOfAWeakRelaxation = 0.05;

// No proof is tried on more sets than this. Cbc gets this share of the time that is left, or a
// fixed amount of work if the search may end early.
constexpr size_t kMostSetsToProve = 60'000;
constexpr double kShareForBranchAndCut = 0.6;
constexpr double kWorkForBranchAndCutWhenSettling = 1.5e8;

// This share of the time may go to holding the required elements with singles and pairs alone.
constexpr double kShareForPairs = 0.4;

// The largest step of which all values are whole multiples, if they are whole numbers; otherwise 0.
double StepOf(const std::vector<double>& values) {
  int64_t step = 0;
  for (const double value : values) {
    if (std::abs(value) > 1e12 || std::abs(value - std::round(value)) > 1e-13 * std::abs(value))
      return 0;
    if (step != 1) step = std::gcd(step, std::llround(value));
  }
  return static_cast<double>(step);
}

class PackingSearch {
 public:
  PackingSearch(const PackingProblem& problem, const SolveOptions& options)
      : problem_(problem),
        options_(options),
        budget_(options.work < kInfinity ? WorkBudget::ForWork(options.work, options.stop)
                                         : WorkBudget::ForTimeLeft(options.stop)),
        random_(options.seed),
        prices_(problem),
        best_(problem),
        step_(StepOf(problem.values)) {}

  absl::StatusOr<Selection> Run(const std::vector<int>& start) {
    best_.Merge(start);
    prices_.Refine(kFirstPrecision, budget_.Split(kShareForPrices));
    FillGreedily();
    if (!best_.feasible()) {
      Anneal(0);
      RETURN_IF_ERROR(HoldRequired());
    }
    Prove(WorkOf(0) / 4, 0);
    bool branched = false;
    for (int attempt = 0, idle = 0; !Solved() && Bound() >= least_useful_ && HasTimeToAnneal();
         ++attempt) {
      const double before = best_.value();
      Anneal(attempt);
      idle = best_.value() > before ? 0 : idle + 1;
      if (attempt == 2) prices_.Refine(kFinalPrecision, budget_.Split(kShareForPrices / 2));
      // Branching pays only once the packing is close to the best, since the gap sets its size.
      const bool branch = idle >= kAttemptsToSettle && !std::exchange(branched, true);
      Prove(WorkOf(attempt) / 4, !branch                      ? 0
                                 : options_.stop_when_settled ? kWorkForBranchAndCutWhenSettling
                                                              : kInfinity);
      if (options_.stop_when_settled && idle >= kAttemptsToSettle) break;
    }
    return Selection{best_.chosen(), best_.value(), Solved() ? best_.value() : Bound(), Solved(),
                     method_};
  }

 private:
  double Bound() const {
    const double bound = std::min(bound_, prices_.bound());
    return step_ > 0 ? step_ * std::floor(bound / step_ + 1e-6) : bound;
  }

  bool Solved() const { return best_.value() >= Bound() - 1e-11 * std::abs(Bound()); }

  // An attempt starts with a pass over all the sets.
  bool HasTimeToAnneal() {
    const double work = 10.0 * static_cast<double>(problem_.sets.entries());
    return budget_.Spend(0) && budget_.left() > work && budget_.Spend(work / 2) &&
           !options_.stop.Stopped();
  }

  double WorkOf(int attempt) const {
    return kFirstWorkEach * problem_.elements * (1 << std::min(attempt, kMostDoublings));
  }

  // A share of the budget that is paced by work, so that it repeats, unless it would overrun.
  WorkBudget Paced(double work, double most_share) {
    if (work >= most_share * budget_.left()) return budget_.Split(most_share);
    return options_.work < kInfinity ? budget_.Split(work / budget_.left())
                                     : WorkBudget::ForWork(work, options_.stop);
  }

  void FillGreedily() {
    std::vector<int> sets =
        prices_.Cheapest(static_cast<size_t>(kSetsEachWhenWide) * problem_.elements);
    std::stable_sort(sets.begin(), sets.end(), [&](int a, int b) {
      return prices_.reduced_costs()[a] < prices_.reduced_costs()[b];
    });
    PackingIncumbent greedy(problem_);
    greedy.FillFrom(sets);
    best_.Merge(greedy.chosen());
    best_.FillFrom(Range(problem_.sets.size()));
  }

  void Anneal(int attempt) {
    const bool weak = attempt % 2 == 1 && problem_.required.empty() &&
                      best_.value() < (1 - kGapOfAWeakRelaxation) * Bound();
    const double before = best_.value();
    // An attempt that would leave too little for the next takes all that there is.
    const double work = WorkOf(attempt) * 2 > budget_.left() ? kInfinity : WorkOf(attempt);
    AnnealPacking(problem_, prices_, weak || attempt % 3 == 2 ? kSetsEachWhenWide : kSetsEach,
                  weak ? GapCost::kTrue : GapCost::kRising, Paced(work, 0.95), random_, best_);
    if (best_.value() > before) method_ = "annealing";
  }

  // Holding the required elements is a packing problem of its own, in which a set is worth as many
  // as it holds. This solves it among the sets that hold at most `most_each`, and returns its
  // bound.
  absl::StatusOr<double> HoldRequiredAmong(int64_t most_each, const SolveOptions& options) {
    PackingProblem counting{.elements = problem_.elements};
    std::vector<int> originals;
    for (int set = 0; set < problem_.sets.size(); ++set) {
      const Members elements = problem_.sets[set];
      const auto held = std::count_if(elements.begin(), elements.end(),
                                      [&](int element) { return prices_.required(element); });
      if (held == 0 || held > most_each) continue;
      counting.sets.Add(elements);
      counting.values.push_back(static_cast<double>(held));
      originals.push_back(set);
    }
    if (originals.empty()) return 0;
    PackingSearch search(counting, options);
    search.bound_ = static_cast<double>(problem_.required.size());
    search.least_useful_ = search.bound_;
    ASSIGN_OR_RETURN(Selection most, search.Run({}));
    for (int& set : most.chosen) set = originals[set];
    best_.Merge(most.chosen);
    return most.upper_bound;
  }

  // Among singles and pairs the problem is a matching, and easy, so those are tried first.
  absl::Status HoldRequired() {
    SolveOptions options = options_;
    options.stop = options_.stop.Portion(kShareForPairs);
    options.stop_when_settled = true;
    if (!best_.feasible()) RETURN_IF_ERROR(HoldRequiredAmong(2, options).status());
    if (best_.feasible()) return absl::OkStatus();
    options.stop = options_.stop;
    options.stop_when_settled = false;
    ASSIGN_OR_RETURN(const double most_held, HoldRequiredAmong(problem_.elements, options));
    if (best_.feasible()) return absl::OkStatus();

    const std::string name =
        problem_.name(*std::find_if(problem_.required.begin(), problem_.required.end(),
                                    [&](int element) { return !best_.holds(element); }));
    if (most_held < static_cast<double>(problem_.required.size())) {
      return WithReason(absl::FailedPreconditionError(
                            absl::StrCat("serving all of candidates.required is proved impossible: "
                                         "the choice that comes closest leaves out ",
                                         name)),
                        "REQUIRED_IMPOSSIBLE");
    }
    return WithReason(absl::DeadlineExceededError(
                          absl::StrCat("no choice that serves all of candidates.required was found "
                                       "in time, though one may exist: the closest leaves out ",
                                       name, "; raise time_limit")),
                      "NONE_FOUND_IN_TIME");
  }

  // Gives the exact searches this much work each. Even a caller with no time left gets the first.
  void Prove(double search_work, double branching_work) {
    if (Solved() || (!budget_.Spend(static_cast<double>(problem_.sets.size())) &&
                     problem_.sets.size() > kFewSets))
      return;
    std::optional<std::vector<Component>> parts =
        SplitIntoComponents(problem_, prices_, best_, step_, kMostSetsToProve);
    if (!parts) return;
    WorkBudget searching = problem_.sets.size() <= kFewSets ? WorkBudget::ForWork(search_work, {})
                                                            : Paced(search_work, 0.3);
    WorkBudget branching = Paced(branching_work, kShareForBranchAndCut);
    std::vector<int> chosen;
    double bound = 0;
    for (Component& part : *parts) {
      const auto open = [&] { return part.bound >= part.best_value + part.LeastImprovement(); };
      if (open()) SearchWithinGap(part, searching.Split(0.8));
      if (open() && branching_work > 0) BranchAndCut(part, branching.Split(1));
      bound += open() ? part.bound : part.best_value;
      for (const int set : part.best) chosen.push_back(part.originals[set]);
    }
    best_.Merge(chosen);
    bound_ = std::min(bound_, std::max(bound, best_.value()));
    if (Solved()) method_ = "exact";
  }

  static constexpr int kFewSets = 100;

  const PackingProblem& problem_;
  const SolveOptions& options_;
  WorkBudget budget_;
  Random random_;
  Prices prices_;
  PackingIncumbent best_;
  double step_;
  double bound_ = kInfinity;          // From the exact searches. Bound also has the prices'.
  double least_useful_ = -kInfinity;  // The search ends once its bound is below this.
  const char* method_ = "greedy";
};

}  // namespace

absl::StatusOr<Selection> SolvePacking(const PackingProblem& problem, const SolveOptions& options,
                                       const std::vector<int>& start) {
  std::vector<bool> offered(problem.elements);
  for (int set = 0; set < problem.sets.size() && !problem.required.empty(); ++set) {
    for (const int element : problem.sets[set]) offered[element] = true;
  }
  for (const int element : problem.required) {
    if (offered[element]) continue;
    return WithReason(absl::FailedPreconditionError(absl::StrCat(
                          "serving all of candidates.required is proved impossible: ",
                          problem.name(element), " is in no candidate that keeps the constraints")),
                      "REQUIRED_IMPOSSIBLE");
  }
  if (problem.sets.size() == 0) return Selection{.method = "none"};
  return PackingSearch(problem, options).Run(start);
}

}  // namespace partita::solve
