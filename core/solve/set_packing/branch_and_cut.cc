#include "core/solve/set_packing/branch_and_cut.h"

#include <CbcEventHandler.hpp>
#include <CbcModel.hpp>
#include <CglClique.hpp>
#include <CglGomory.hpp>
#include <CglZeroHalf.hpp>
#include <ClpEventHandler.hpp>
#include <CoinError.hpp>
#include <OsiClpSolverInterface.hpp>
#include <algorithm>
#include <cmath>
#include <vector>

namespace partita::solve {
namespace {

// Cbc's tolerances are absolute, so the largest value is scaled to this.
constexpr double kLargestCost = 1e4;

// What Cbc's many copies of the event handlers share.
struct Progress {
  WorkBudget& budget;
  double work_of_an_iteration;
  // A simplex run that is cut short looks infeasible to Cbc, so nothing that it says of bounds
  // after this is set can be believed.
  bool interrupted = false;
  double least_cost = -kInfinity;
};

class OnIteration final : public ClpEventHandler {
 public:
  explicit OnIteration(Progress& progress) : progress_(&progress) {}
  ClpEventHandler* clone() const override { return new OnIteration(*this); }

  // Clp goes on if it is given -1.
  int event(Event event) override {
    if (event == endOfIteration && !progress_->budget.Spend(progress_->work_of_an_iteration))
      progress_->interrupted = true;
    return event == endOfIteration && progress_->interrupted ? 0 : -1;
  }

 private:
  Progress* progress_;
};

class OnNode final : public CbcEventHandler {
 public:
  explicit OnNode(Progress& progress) : progress_(&progress) {}
  CbcEventHandler* clone() const override { return new OnNode(*this); }

  using CbcEventHandler::event;
  CbcAction event(CbcEvent event) override {
    if (event != node && event != treeStatus) return noAction;
    if (!progress_->budget.Spend(20 * progress_->work_of_an_iteration))
      progress_->interrupted = true;
    if (progress_->interrupted) return stop;
    if (event == treeStatus) progress_->least_cost = model_->getBestPossibleObjValue();
    return noAction;
  }

 private:
  Progress* progress_;
};

// Cbc minimises, so a set's cost is its value times `scale`, which is negative.
void Load(const PackingProblem& problem, double scale, OsiClpSolverInterface& solver) {
  std::vector<CoinBigIndex> starts = {0};
  std::vector<int> rows;
  std::vector<double> costs;
  for (int set = 0; set < problem.sets.size(); ++set) {
    rows.insert(rows.end(), problem.sets[set].begin(), problem.sets[set].end());
    std::sort(rows.begin() + starts.back(), rows.end());
    starts.push_back(static_cast<CoinBigIndex>(rows.size()));
    costs.push_back(scale * problem.values[set]);
  }
  const std::vector<double> ones(rows.size(), 1);
  std::vector<double> least_cover(problem.elements, -solver.getInfinity());
  for (const int element : problem.required) least_cover[element] = 1;
  solver.loadProblem(problem.sets.size(), problem.elements, starts.data(), rows.data(), ones.data(),
                     nullptr, ones.data(), costs.data(), least_cover.data(), ones.data());
  for (int set = 0; set < problem.sets.size(); ++set) solver.setInteger(set);
}

void AddCuts(CbcModel& model) {
  CglClique cliques;
  cliques.setStarCliqueReport(false);
  cliques.setRowCliqueReport(false);
  CglZeroHalf odd_cycles;
  CglGomory gomory;
  // With this, Cbc runs a generator at the root only.
  constexpr int kAtTheRoot = -99;
  model.addCutGenerator(&cliques, kAtTheRoot);
  model.addCutGenerator(&odd_cycles, kAtTheRoot);
  model.addCutGenerator(&gomory, kAtTheRoot);
}

// Takes Cbc's solution, if it is a packing and a better one.
void TakeSolution(const double* shares, Component& component) {
  const PackingProblem& problem = component.problem;
  std::vector<int> chosen;
  std::vector<int> covers(problem.elements);
  double value = 0;
  for (int set = 0; set < problem.sets.size(); ++set) {
    if (shares[set] < 0.5) continue;
    chosen.push_back(set);
    value += problem.values[set];
    for (const int element : problem.sets[set]) {
      if (++covers[element] > 1) return;
    }
  }
  const auto covered = [&](int element) { return covers[element] == 1; };
  if (value <= component.best_value ||
      !std::all_of(problem.required.begin(), problem.required.end(), covered))
    return;
  component.best = std::move(chosen);
  component.best_value = value;
}

void Run(Component& component, Progress& progress) {
  double largest = 1e-300;
  for (const double value : component.problem.values) largest = std::max(largest, std::abs(value));
  const double scale = -kLargestCost / largest;
  OsiClpSolverInterface solver;
  solver.messageHandler()->setLogLevel(0);
  Load(component.problem, scale, solver);
  const OnIteration on_iteration(progress);
  solver.getModelPtr()->passInEventHandler(&on_iteration);
  // Clp would otherwise take over the process's SIGINT while it solves.
  ClpSolve method;
  method.setSolveType(ClpSolve::useDual);
  method.setPresolveType(ClpSolve::presolveOff);
  method.setSpecialOption(2, 1);
  solver.setSolveOptions(method);
  solver.initialSolve();
  if (progress.interrupted || !solver.isProvenOptimal()) return;

  CbcModel model(solver);
  model.setLogLevel(0);
  const OnNode on_node(progress);
  model.passInEventHandler(&on_node);
  AddCuts(model);
  model.setCutoffIncrement(-scale * component.LeastImprovement());
  model.setCutoff(scale * (component.best_value + component.LeastImprovement() / 2));
  model.branchAndBound();
  if (model.bestSolution() != nullptr) TakeSolution(model.bestSolution(), component);
  const bool finished =
      !progress.interrupted && model.status() == 0 &&
      (model.bestSolution() == nullptr ||
       model.getObjValue() / scale <= component.best_value + component.LeastImprovement());
  const double bound =
      finished ? component.best_value : progress.least_cost / scale + 1e-9 * largest;
  component.bound =
      std::clamp(bound, component.best_value, std::max(component.bound, component.best_value));
}

}  // namespace

void BranchAndCut(Component& component, WorkBudget budget) {
  const PackingProblem& problem = component.problem;
  if (problem.sets.size() > kMostSetsToBranchOn) return;
  Progress progress{
      budget, 5000 + 6.0 * static_cast<double>(problem.sets.entries()) + 40.0 * problem.elements};
  if (!budget.Spend(50 * progress.work_of_an_iteration)) return;
  try {
    Run(component, progress);
  } catch (const CoinError&) {
    // The component is as it was, and its bound still holds.
  }
}

}  // namespace partita::solve
