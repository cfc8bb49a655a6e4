#include "core/solve/set_packing/packing_annealing.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace partita::solve {
namespace {

// The constants below lie in the middle of a wide range over which the packing benchmark, as a
// whole, hardly changes. Costs and temperatures are in units of the reduced cost that about three
// sets for each element stay under.
constexpr int kSetsEachWithinAUnit = 3;
constexpr size_t kFewSets = 600;

// Under GapCost::kRising the temperature hardly falls: it is the rising costs that settle things.
constexpr double kFirstTemperature = 0.25;
constexpr double kLastTemperature = 0.18;

// Under GapCost::kTrue, it falls between these shares of a set's mean value.
constexpr double kFirstShareOfValue = 0.3;
constexpr double kLastShareOfValue = 0.05;

// As multiples of the temperature: the least cost of a gap, and how far it rises when its element
// is found left out and falls when it is not. The rise grows by a factor over the run.
constexpr double kLeastGapCost = 1.5;
constexpr double kRise = 0.25;
constexpr double kFall = 0.025;
constexpr double kGrowthOfRise = 3;
constexpr double kGapCostOfRequired = 1e3;

constexpr int kSweepsBetweenReprices = 4;
constexpr int kSweepsBetweenMerges = 8;
constexpr double kMergeFrom = 0.1;
constexpr size_t kNoiseSize = 4096;

class Annealer {
 public:
  Annealer(const PackingProblem& problem, const Prices& prices, double sets_each,
           const PackingIncumbent& best, Random& random)
      : problem_(problem),
        prices_(prices),
        random_(random),
        originals_(
            prices.Cheapest(std::max(kFewSets, static_cast<size_t>(sets_each * problem.elements)))),
        cells_(problem.elements),
        full_costs_(problem.elements),
        gap_costs_(problem.elements),
        noise_(kNoiseSize) {
    std::vector<double> costs;
    for (const int set : originals_) costs.push_back(prices.reduced_costs()[set]);
    const auto rank =
        costs.begin() + std::min<int64_t>(std::ssize(costs) * 3 / 4,
                                          kSetsEachWithinAUnit * int64_t{problem.elements});
    std::nth_element(costs.begin(), rank, costs.end());
    unit_ = std::max(*rank, 0.01 * prices.typical());
    originals_.insert(originals_.end(), best.chosen().begin(), best.chosen().end());
    std::sort(originals_.begin(), originals_.end());
    originals_.erase(std::unique(originals_.begin(), originals_.end()), originals_.end());
    for (const int set : originals_) {
      sets_.Add(problem.sets[set]);
      reduced_.push_back(static_cast<float>(prices.reduced_costs()[set] / unit_));
    }
    worths_.resize(originals_.size());
    for (int element = 0; element < problem.elements; ++element)
      full_costs_[element] = static_cast<float>(
          prices.required(element) ? kGapCostOfRequired : prices.of_elements()[element] / unit_);
    for (float& noise : noise_) noise = static_cast<float>(-std::log(random.Uniform()));
  }

  void Run(GapCost gap_cost, WorkBudget& budget, PackingIncumbent& best) {
    const double sweep_work = 3.0 * static_cast<double>(sets_.entries());
    double hottest = kFirstTemperature;
    double coldest = kLastTemperature;
    if (gap_cost == GapCost::kTrue) {
      double mean = 0;
      for (const int set : originals_)
        mean += std::abs(problem_.values[set]) / static_cast<double>(originals_.size());
      hottest = kFirstShareOfValue * mean / unit_;
      coldest = kLastShareOfValue * mean / unit_;
    }
    for (size_t element = 0; element < gap_costs_.size(); ++element)
      gap_costs_[element] = gap_cost == GapCost::kTrue
                                ? full_costs_[element]
                                : std::min<float>(full_costs_[element], kLeastGapCost * hottest);
    for (int sweep = 0; budget.Spend(sweep_work); ++sweep) {
      const double temperature = hottest * std::pow(coldest / hottest, budget.progress());
      if (sweep % kSweepsBetweenReprices == 0) {
        if (gap_cost == GapCost::kRising) Reprice(temperature, budget.progress());
        Revalue();
      }
      Sweep(static_cast<float>(temperature));
      if (sweep % kSweepsBetweenMerges == 0 && budget.progress() > kMergeFrom) {
        best.Merge(Chosen());
        budget.Spend(100.0 * problem_.elements);
      }
    }
    gap_costs_ = full_costs_;
    Revalue();
    for (int sweep = 0; sweep < 3; ++sweep) Sweep(0);
    best.Merge(Chosen());
  }

 private:
  // An element, with the set that holds it and what that set is worth at the present gap costs.
  struct Cell {
    int owner = -1;
    float worth = 0;
  };

  void Reprice(double temperature, double progress) {
    const auto rise = static_cast<float>(kRise * temperature * std::pow(kGrowthOfRise, progress));
    const auto fall = static_cast<float>(kFall * temperature);
    const auto floor = static_cast<float>(kLeastGapCost * temperature);
    for (size_t element = 0; element < cells_.size(); ++element) {
      float& cost = gap_costs_[element];
      cost = std::min(full_costs_[element],
                      std::max(floor, cost + (cells_[element].owner < 0 ? rise : -fall)));
    }
  }

  void Revalue() {
    for (int set = 0; set < sets_.size(); ++set) {
      float worth = -reduced_[set];
      for (const int element : sets_[set]) worth += gap_costs_[element];
      worths_[set] = worth;
    }
    for (Cell& cell : cells_) cell.worth = cell.owner < 0 ? 0 : worths_[cell.owner];
  }

  // Offers each set in turn. The noise makes that a Metropolis test.
  void Sweep(float temperature) {
    size_t noise = random_.Below(kNoiseSize);
    for (int set = 0; set < sets_.size(); ++set) {
      const Members elements = sets_[set];
      float gain = worths_[set] + temperature * noise_[noise++ % kNoiseSize];
      for (size_t i = 0; i < elements.size(); ++i) {
        const Cell cell = cells_[elements[i]];
        bool counted = false;
        for (size_t j = 0; j < i; ++j) counted |= cells_[elements[j]].owner == cell.owner;
        gain -= counted ? 0 : cell.worth;
        if (i >= 3 && gain < 0) break;
      }
      if (gain > 0 && cells_[elements[0]].owner != set) Take(set);
    }
  }

  void Take(int set) {
    for (const int element : sets_[set]) {
      if (const int owner = cells_[element].owner; owner >= 0) {
        for (const int freed : sets_[owner]) cells_[freed] = {};
      }
    }
    for (const int element : sets_[set]) cells_[element] = {set, worths_[set]};
  }

  std::vector<int> Chosen() const {
    std::vector<int> chosen;
    for (int element = 0; element < problem_.elements; ++element) {
      const int owner = cells_[element].owner;
      if (owner >= 0 && sets_[owner][0] == element) chosen.push_back(originals_[owner]);
    }
    return chosen;
  }

  const PackingProblem& problem_;
  const Prices& prices_;
  Random& random_;
  std::vector<int> originals_;  // The problem's numbers of the sets that are searched.
  double unit_ = 1;
  SetList sets_;
  std::vector<float> reduced_;
  std::vector<float> worths_;
  std::vector<Cell> cells_;
  std::vector<float> full_costs_;
  std::vector<float> gap_costs_;
  std::vector<float> noise_;
};

}  // namespace

void AnnealPacking(const PackingProblem& problem, const Prices& prices, double sets_each,
                   GapCost gap_cost, WorkBudget budget, Random& random, PackingIncumbent& best) {
  Annealer(problem, prices, sets_each, best, random).Run(gap_cost, budget, best);
}

}  // namespace partita::solve
