#include "core/solve/bounds/slot_bound.h"

#include <algorithm>
#include <functional>
#include <numeric>

namespace partita::solve {
namespace {

// How many weights may be looked at to bound each size apart: about 50 ms of work.
constexpr double kMostWork = 2e7;

// The most that each member can add to the value of a group of this size. Under a worst-pair
// objective it is the most that their group can be worth.
std::vector<double> BestShares(const Task& task, int size) {
  const Compatibility& weights = task.weights();
  const std::vector<Weights> best =
      size > 1 ? weights.BestPartners(size - 1) : std::vector<Weights>(weights.size());
  std::vector<double> shares(best.size());
  for (int i = 0; i < weights.size(); ++i) {
    shares[i] = JudgesWorstPair(task.objective) ? best[i].least
                                                : (weights.At(i, i) + best[i].sum) / (size * size);
  }
  return shares;
}

// For each slot, the most that it can be worth at any of its sizes that counts.
std::vector<double> SlotCeilings(const Task& task) {
  const GroupRules& rules = *task.group_rules;
  const bool by_pair = JudgesWorstPair(task.objective);
  std::vector<double> ceilings(rules.slots(), -kInfinity);
  const int largest = std::min(task.shape.largest, task.shape.members);
  for (int size = std::max(task.shape.smallest, by_pair ? 2 : 1); size <= largest; ++size) {
    const std::vector<double> shares = BestShares(task, size);
    std::vector<Weights> fixed(rules.slots());
    std::vector<double> free;
    for (int member = 0; member < task.shape.members; ++member) {
      const int slot = rules.SlotOf(member);
      slot == GroupRules::kAnySlot ? free.push_back(shares[member])
                                   : fixed[slot].Add(shares[member]);
    }
    std::sort(free.begin(), free.end(), std::greater<>());
    for (int g = 0; g < rules.slots(); ++g) {
      const int wanted = size - rules.FixedIn(g);
      if (rules.Excess(g, size) != 0 || wanted > std::ssize(free)) continue;
      Weights all = fixed[g];
      for (int i = 0; i < wanted; ++i) all.Add(free[i]);
      ceilings[g] = std::max(ceilings[g], by_pair ? all.least : all.sum);
    }
  }
  return ceilings;
}

// Every member gets their best share, at whichever size that is greatest.
double BoundPerMember(const Task& task) {
  const int largest = std::min(task.shape.largest, task.shape.members);
  std::vector<double> best(task.shape.members, -kInfinity);
  for (int size = task.shape.smallest; size <= largest; ++size) {
    const std::vector<double> shares = BestShares(task, size);
    for (size_t i = 0; i < best.size(); ++i) best[i] = std::max(best[i], size * shares[i]);
  }
  return std::accumulate(best.begin(), best.end(), 0.0) / task.shape.members;
}

}  // namespace

double BoundForSlots(const Task& task) {
  const GroupRules& rules = *task.group_rules;
  const double n = task.shape.members;
  const double pass = n * (task.evaluator.scores() != nullptr ? 50 : n);
  const bool quick = pass * (task.shape.largest - task.shape.smallest + 1) <= kMostWork;
  if (task.objective == Objective::kPerMember)
    return quick ? BoundPerMember(task) : task.evaluator.Ceiling();
  const std::vector<double> ceilings =
      quick ? SlotCeilings(task) : std::vector(rules.slots(), task.evaluator.Ceiling());

  // Some slots surely count in the value. The others help only where they are above the rest.
  Weights sure;
  double counted = 0;
  std::vector<double> optional;
  for (int g = 0; g < rules.slots(); ++g) {
    if (rules.MayBeEmpty(g) || GroupWeight(task.objective, rules.MinSize(g)) == 0) {
      optional.push_back(ceilings[g]);
    } else {
      sure.Add(ceilings[g]);
      ++counted;
    }
  }
  std::sort(optional.begin(), optional.end(), std::greater<>());
  if (counted == 0) {
    const bool may_count_for_nothing = JudgesWorstPair(task.objective) && task.shape.smallest < 2;
    return may_count_for_nothing ? std::max(optional.front(), 0.0) : optional.front();
  }
  if (JudgesWorstGroup(task.objective)) return sure.least;
  for (const double ceiling : optional) {
    if (ceiling * counted <= sure.sum) break;
    sure.Add(ceiling);
    ++counted;
  }
  return sure.sum / counted;
}

}  // namespace partita::solve
