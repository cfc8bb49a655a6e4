// Choosing among candidate trips: one thread, the median of five seeds.
#include <CbcEventHandler.hpp>
#include <CbcModel.hpp>
#include <CbcSolver.hpp>
#include <OsiClpSolverInterface.hpp>
#include <fstream>
#include <sstream>

#include "absl/strings/str_format.h"
#include "core/solve/set_packing/solve_packing.h"
#include "tests/bench/harness.h"

namespace partita::bench {
namespace {

constexpr int kSeeds = 5;
constexpr double kNearlyOptimal = 0.999;
constexpr double kMostSecondsForCbc = 30;

// The proved optima, and the linear programmes' values, that come with the data.
struct Instance {
  const char* name;
  double optimum;
  double linear = 0;
};

constexpr Instance kTrips[] = {{"manhattan_30s", 60'293, 60'599},
                               {"manhattan_60s", 159'170, 161'753},
                               {"chengdu_120s", 1'090'716, 1'095'106},
                               {"manhattan_120s", 392'508, 395'563},
                               {"manhattan_60s_1000cars", 873'298, 874'704},
                               {"manhattan_180s", 700'152, 704'625}};
constexpr Instance kDense[] = {
    {"pb_100rnd0100", 372}, {"pb_100rnd0500", 639}, {"pb_100rnd0700", 503}, {"pb_200rnd1100", 545}};

PackingProblem Read(const Context& context, const Instance& instance) {
  std::ifstream file(context.data + "/packing/" + instance.name + ".txt");
  if (!file) throw std::runtime_error(std::string("cannot read ") + instance.name);
  PackingProblem problem;
  for (std::string line; std::getline(file, line);) {
    std::istringstream numbers(line);
    numbers >> problem.values.emplace_back();
    Group set;
    for (int element = 0; numbers >> element; set.push_back(element))
      problem.elements = std::max(problem.elements, element + 1);
    problem.sets.Add(set);
  }
  return problem;
}

struct Medians {
  double value;
  double bound;
  double seconds;
  int proved;
};

Medians Run(const PackingProblem& problem, double limit) {
  std::vector<double> bounds;
  std::vector<double> seconds;
  int proved = 0;
  const std::vector<double> values = OverSeeds(kSeeds, [&](int seed) {
    Selection found;
    seconds.push_back(Seconds([&] {
      found = *solve::SolvePacking(problem, {.seed = static_cast<uint64_t>(seed),
                                             .stop = StopSignal().Within(limit),
                                             .stop_when_settled = false});
    }));
    bounds.push_back(found.upper_bound);
    proved += found.optimal ? 1 : 0;
    return found.value;
  });
  return {Median(values), Median(bounds), Median(seconds), proved};
}

void Quality(const Context& context, std::span<const Instance> instances) {
  absl::PrintF("%-24s %9s %7s %9s %7s %14s %7s\n", "instance", "0.1 s", "took", "1 s", "took",
               "bound over LP", "proved");
  for (const Instance& instance : instances) {
    const PackingProblem problem = Read(context, instance);
    const Medians quick = Run(problem, 0.1);
    const Medians slow = Run(problem, 1);
    absl::PrintF("%-24s %8.3f%% %7.3f %8.3f%% %7.3f %14s %5d/%d\n", instance.name,
                 100 * quick.value / instance.optimum, quick.seconds,
                 100 * slow.value / instance.optimum, slow.seconds,
                 instance.linear > 0
                     ? absl::StrFormat("%+.3f%%", 100 * (slow.bound / instance.linear - 1))
                     : "",
                 slow.proved, kSeeds);
  }
}

// Notes when Cbc first has a packing that is worth `target`, and stops it.
class OnSolution final : public CbcEventHandler {
 public:
  OnSolution(double target, double& when) : target_(target), when_(&when) {}
  CbcEventHandler* clone() const override { return new OnSolution(*this); }
  using CbcEventHandler::event;
  CbcAction event(CbcEvent /*event*/) override {
    if (model_->parentModel() == nullptr && -model_->getObjValue() >= target_)
      *when_ = std::min(*when_, StopSignal::Now());
    return *when_ < kInfinity ? stop : noAction;
  }

 private:
  double target_;
  double* when_;
};

// Cbc as its own command line runs it, with its default cuts and heuristics.
double SecondsForCbc(const PackingProblem& problem, double target) {
  const double start = StopSignal::Now();
  CoinPackedMatrix matrix(true, 0, 0);
  matrix.reserve(problem.sets.size(), static_cast<int>(problem.sets.entries()));
  const std::vector<double> ones(problem.sets.entries(), 1);
  std::vector<double> costs;
  for (int set = 0; set < problem.sets.size(); ++set) {
    matrix.appendCol(static_cast<int>(problem.sets[set].size()), problem.sets[set].data(),
                     ones.data());
    costs.push_back(-problem.values[set]);
  }
  OsiClpSolverInterface solver;
  solver.messageHandler()->setLogLevel(0);
  solver.loadProblem(matrix, nullptr, ones.data(), costs.data(), nullptr, ones.data());
  for (int set = 0; set < problem.sets.size(); ++set) solver.setInteger(set);
  CbcModel model(solver);
  double when = kInfinity;
  const OnSolution on_solution(target, when);
  model.passInEventHandler(&on_solution);
  const std::string limit = std::to_string(kMostSecondsForCbc);
  const char* words[] = {"cbc", "-log", "0", "-seconds", limit.c_str(), "-solve", "-quit"};
  CbcMain0(model);
  CbcMain1(std::size(words), words, model);
  if (-model.getObjValue() >= target) when = std::min(when, StopSignal::Now());
  return when - start;
}

void AgainstCbc(const Context& context) {
  for (const Instance& instance : std::span(kTrips).last(3)) {
    const PackingProblem problem = Read(context, instance);
    double limit = 0.01;
    while (limit < kMostSecondsForCbc &&
           Run(problem, limit).value < kNearlyOptimal * instance.optimum)
      limit *= 1.5;
    const double cbc = SecondsForCbc(problem, kNearlyOptimal * instance.optimum);
    absl::PrintF("%-24s 99.9%% in %.3f s; Cbc %s\n", instance.name, limit,
                 cbc < kInfinity ? absl::StrFormat("in %.2f s", cbc)
                                 : absl::StrFormat("not in %g s", kMostSecondsForCbc));
  }
}

}  // namespace

}  // namespace partita::bench

int main(int argc, char** argv) {
  namespace bench = partita::bench;
  return bench::Main(
      argc, argv,
      {{"trips", true,
        [](const bench::Context& context) { bench::Quality(context, bench::kTrips); }},
       {"dense", true,
        [](const bench::Context& context) { bench::Quality(context, bench::kDense); }},
       {"cbc", true, bench::AgainstCbc}});
}
