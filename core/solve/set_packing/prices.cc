#include "core/solve/set_packing/prices.h"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numeric>

namespace partita::solve {
namespace {

// The first smoothing, as a share of a typical price, and the factor from one stage to the next.
constexpr double kFirstSmoothing = 0.1;
constexpr double kCooling = 0.5;

// A stage takes the sets whose reduced cost is within this many times the smoothing, where their
// share of the fractional solution is down to a millionth, but at most so many for each element.
constexpr double kReach = 14;
constexpr double kReachToStay = 5;
constexpr size_t kMostSetsEach = 12;
constexpr size_t kFewSets = 2000;

// No price falls by more than this many times the smoothing in a stage, so that the sets that it
// left out stay out of reach. One that was held back may fall further in the next.
constexpr double kFirstFall = 6;
constexpr double kGrowthOfFall = 4;
constexpr double kLongestFall = 200;

// A stage is repeated, a few times at most, if some set outside it has become attractive, or if
// more than this share of the prices would have fallen further.
constexpr int kMostRepeats = 3;
constexpr int kMostRepeatsWhileFalling = 12;
constexpr double kShareStillFalling = 0.02;

// Each price goes this many times as far as its own best, which speeds up slow drifts.
constexpr double kOverRelaxation = 1.6;

// A stage ends when elements are covered to within this on average. Finer stages get more sweeps.
constexpr double kCoverTolerance = 0.004;
constexpr double kSweepsPerRootOfPrecision = 8;

}  // namespace

Prices::Prices(const PackingProblem& problem)
    : problem_(problem),
      required_(problem.elements),
      prices_(problem.elements, -kInfinity),
      reduced_(problem.sets.size()),
      falls_(problem.elements, kFirstFall) {
  for (const int element : problem.required) required_[element] = 1;
  for (int set = 0; set < problem.sets.size(); ++set) {
    const double share = problem.values[set] / static_cast<double>(problem.sets[set].size());
    for (const int element : problem.sets[set])
      prices_[element] = std::max(prices_[element], share);
  }
  double used = 0;
  for (int element = 0; element < problem.elements; ++element) {
    double& price = prices_[element];
    if (price == -kInfinity) price = 0;
    typical_ += std::abs(price);
    used += price != 0 ? 1 : 0;
    if (!required(element)) price = std::max(price, 0.0);
  }
  typical_ = used > 0 ? typical_ / used : 1;
  smoothing_ = kFirstSmoothing * typical_;
  PriceAllSets();
}

// Returns the most by which a set's value exceeds its price.
double Prices::PriceAllSets() {
  double bound = 0;
  double size = 0;
  double excess = 0;
  for (const double price : prices_) {
    bound += price;
    size += std::abs(price);
  }
  for (int set = 0; set < problem_.sets.size(); ++set) {
    double cost = -problem_.values[set];
    for (const int element : problem_.sets[set]) cost += prices_[element];
    reduced_[set] = cost;
    bound += std::max(0.0, -cost);
    excess = std::max(excess, -cost);
  }
  bound += 1e-13 * size;  // This covers the rounding.
  if (bound < bound_) {
    bound_ = bound;
    best_ = prices_;
    best_reduced_ = reduced_;
  }
  return excess;
}

std::vector<int> Prices::Cheapest(const std::vector<double>& reduced, size_t count,
                                  double most_cost) const {
  // The cut is read off an even sample. Among equal costs, a hash decides.
  constexpr size_t kSampleSize = 4096;
  const auto key = [&](int set) {
    return reduced[set] + 1e-9 * typical_ * static_cast<double>(set * 2654435761U >> 16) / 65536;
  };
  const size_t stride = 1 + reduced.size() / std::max(kSampleSize, 64 * reduced.size() / count);
  std::vector<double> sample;
  for (size_t set = 0; set < reduced.size(); set += stride)
    sample.push_back(key(static_cast<int>(set)));
  if (count / stride < sample.size()) {
    std::nth_element(sample.begin(), sample.begin() + static_cast<int>(count / stride),
                     sample.end());
    most_cost = std::min(most_cost, sample[count / stride]);
  }
  std::vector<int> best(problem_.elements, -1);
  std::vector<double> least(problem_.elements, kInfinity);
  std::vector<int> sets;
  for (int set = 0; set < problem_.sets.size(); ++set) {
    const double cost = key(set);
    if (cost <= most_cost) sets.push_back(set);
    for (const int element : problem_.sets[set]) {
      if (cost >= least[element]) continue;
      least[element] = cost;
      best[element] = set;
    }
  }
  for (int element = 0; element < problem_.elements; ++element) {
    if (best[element] >= 0 && least[element] > most_cost) sets.push_back(best[element]);
  }
  std::sort(sets.begin(), sets.end());
  sets.erase(std::unique(sets.begin(), sets.end()), sets.end());
  return sets;
}

void Prices::RunStage(WorkBudget& budget) {
  constexpr double kLargestExponent = 200;
  // The sets that had a share last time stay, or the prices would swing between two cores.
  std::erase_if(core_, [&](int set) { return reduced_[set] > kReachToStay * smoothing_; });
  const std::vector<int> fresh = Cheapest(
      reduced_, std::max(kFewSets, kMostSetsEach * problem_.elements), kReach * smoothing_);
  std::vector<int> both;
  std::set_union(core_.begin(), core_.end(), fresh.begin(), fresh.end(), std::back_inserter(both));
  core_ = std::move(both);
  SetList core;
  std::vector<double> shares;
  for (const int set : core_) {
    core.Add(problem_.sets[set]);
    shares.push_back(
        std::exp(std::clamp(-reduced_[set] / smoothing_, -kLargestExponent, kLargestExponent)));
  }
  const SetList sets_of = core.Transposed(problem_.elements);
  std::vector<double> floors = prices_;
  for (int element = 0; element < problem_.elements; ++element)
    floors[element] = std::max(floors[element] - falls_[element] * smoothing_,
                               required(element) ? -kInfinity : 0);
  const double sweep_work = 1.5 * static_cast<double>(core.entries()) + 30.0 * problem_.elements;
  const double sweeps = kSweepsPerRootOfPrecision * std::sqrt(typical_ / smoothing_);
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    double miss = 0;
    for (int element = 0; element < problem_.elements; ++element) {
      double cover = 1e-200;
      for (const int set : sets_of[element]) cover += shares[set];
      if (cover <= 1 && prices_[element] == floors[element]) continue;
      const double wanted = std::log(cover);
      const double rise = std::max(std::abs(wanted) < 1 ? kOverRelaxation * wanted : wanted,
                                   (floors[element] - prices_[element]) / smoothing_);
      prices_[element] = std::max(floors[element], prices_[element] + rise * smoothing_);
      const double factor = std::exp(-rise);
      for (const int set : sets_of[element]) shares[set] *= factor;
      miss += std::abs(rise);
    }
    if (!budget.Spend(sweep_work) || miss < kCoverTolerance * problem_.elements) break;
  }
}

void Prices::Refine(double precision, WorkBudget budget) {
  while (smoothing_ > precision * typical_ && budget.Spend(0)) {
    const std::vector<double> before = prices_;
    RunStage(budget);
    const double excess = PriceAllSets();
    if (!budget.Spend(6.0 * static_cast<double>(problem_.sets.entries()))) return;
    double falling = 0;
    for (size_t element = 0; element < before.size(); ++element) {
      const bool held_back = prices_[element] <= before[element] - falls_[element] * smoothing_;
      falling += held_back ? 1 : 0;
      falls_[element] =
          held_back ? std::min(kGrowthOfFall * falls_[element], kLongestFall) : kFirstFall;
    }
    ++repeats_;
    if ((excess > smoothing_ && repeats_ <= kMostRepeats) ||
        (falling > kShareStillFalling * problem_.elements && repeats_ <= kMostRepeatsWhileFalling))
      continue;
    repeats_ = 0;
    smoothing_ *= kCooling;
  }
}

}  // namespace partita::solve
