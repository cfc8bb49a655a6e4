#include "core/solve/bounds/upper_bound.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <map>
#include <numeric>

#include "core/solve/bounds/slot_bound.h"

namespace partita::solve {
namespace {

std::vector<double> Descending(std::vector<double> values) {
  std::sort(values.begin(), values.end(), std::greater<>());
  return values;
}

// A group's happiness, times its weight, is the sum of its members' shares. This is the most each
// share can be in a group of `size`.
std::vector<double> BestShares(const Task& task, int size) {
  const Compatibility& weights = task.weights();
  const std::vector<Weights> best = weights.BestPartners(size - 1);
  std::vector<double> shares(best.size());
  for (int i = 0; i < weights.size(); ++i) {
    shares[i] =
        (weights.At(i, i) + best[i].sum) / (size * size) * GroupWeight(task.objective, size);
  }
  return shares;
}

double MeanHappinessOfFixedSizes(const Task& task) {
  const Shape& shape = task.shape;
  const std::vector<double> small = BestShares(task, shape.smallest);
  double total = std::accumulate(small.begin(), small.end(), 0.0);
  if (!shape.even()) {
    std::vector<double> extra = BestShares(task, shape.largest);
    for (size_t i = 0; i < extra.size(); ++i) extra[i] -= small[i];
    extra = Descending(std::move(extra));
    const int in_large_groups = (shape.members - shape.groups * shape.smallest) * shape.largest;
    total = std::accumulate(extra.begin(), extra.begin() + in_large_groups, total);
  }
  return total / (task.objective == Objective::kPerMember ? shape.members : shape.groups);
}

double MeanHappinessOfAnySizes(const Task& task) {
  const std::vector<Weights> best = task.weights().BestPartners(1);
  double total = 0;
  std::vector<double> peaks;  // No group is happier than the greatest weight of one of its members.
  for (int i = 0; i < task.shape.members; ++i) {
    peaks.push_back(std::max(task.weights().At(i, i), best[i].sum));
    double share = -kInfinity;
    for (int size = task.shape.smallest; size <= task.shape.largest; ++size) {
      share = std::max(share, (task.weights().At(i, i) + (size - 1) * best[i].sum) / (size * size) *
                                  GroupWeight(task.objective, size));
    }
    total += share;
  }
  if (task.objective == Objective::kPerMember) return total / task.shape.members;
  peaks = Descending(std::move(peaks));
  return std::min(total, std::accumulate(peaks.begin(), peaks.begin() + task.shape.groups, 0.0)) /
         task.shape.groups;
}

double MeanHappiness(const Task& task) {
  return task.shape.sizes_are_fixed() ? MeanHappinessOfFixedSizes(task)
                                      : MeanHappinessOfAnySizes(task);
}

// Every member is in a group of one of the sizes, at best with those whose shares are greatest.
double UnluckiestMember(const Task& task) {
  if (!task.shape.sizes_are_fixed()) return kInfinity;
  std::vector<double> bounds(task.shape.members, -kInfinity);
  for (int size = task.shape.smallest; size <= task.shape.largest; ++size) {
    const std::vector<double> shares = BestShares(task, size);
    const std::vector<double> sorted = Descending(shares);
    const double company = std::accumulate(sorted.begin(), sorted.begin() + size - 1, 0.0);
    for (size_t i = 0; i < bounds.size(); ++i) {
      bounds[i] = std::max(bounds[i], company + std::min(shares[i], sorted[size - 1]));
    }
  }
  return *std::min_element(bounds.begin(), bounds.end());
}

// For each member, the most that the worst pair of their group can be; highest first.
std::vector<double> WorstPairCeilings(const Task& task) {
  std::vector<double> ceilings;
  for (const Weights& best : task.weights().BestPartners(task.shape.smallest - 1)) {
    ceilings.push_back(best.least);
  }
  return Descending(std::move(ceilings));
}

// The g best groups hold at least g * smallest members, so one of them has a ceiling that low.
double MeanWorstPair(const Task& task) {
  const std::vector<double> ceilings = WorstPairCeilings(task);
  double total = ceilings.back();
  for (int g = 1; g < task.shape.groups; ++g) total += ceilings[g * task.shape.smallest - 1];
  return total / task.shape.groups;
}

// The most that the lowest mean score of a group can be.
double LowestMeanScore(const std::vector<double>& scores, const Shape& shape) {
  const std::vector<double> sorted = Descending(scores);
  std::vector<long double> from(sorted.size() + 1, 0);  // Sums from each rank to the end.
  for (int i = shape.members - 1; i >= 0; --i) from[i] = from[i + 1] + sorted[i];
  long double bound = 0;
  for (int size = shape.smallest; size <= shape.largest; ++size) {
    bound = std::max(bound, (sorted.back() + from[0] - from[size - 1]) / size);
  }
  // The `top` highest scores miss all the other groups, which at best share the next highest.
  for (int top = 0; top < shape.groups; ++top) {
    const int count =
        std::max((shape.groups - top) * shape.smallest, shape.members - top * shape.largest);
    bound = std::min(bound, (from[top] - from[top + count]) / count);
  }
  return static_cast<double>(bound);
}

double LowestHappinessOfScores(const std::vector<double>& scores, const Shape& shape) {
  double mean = LowestMeanScore(scores, shape);
  if (const double step = ScoreStep(scores); step > 0) {
    double reachable = 0;
    for (int size = shape.smallest; size <= shape.largest; ++size) {
      reachable = std::max(reachable, std::floor(mean * size / step + 1e-3) * step / size);
    }
    mean = reachable;
  }
  return mean * mean;
}

// Each size costs a pass over the weights, so a party's group is bounded only among a few.
constexpr int kWidestRangeForParties = 3;

// By a number of partners: Compatibility::BestPartners, once it has been needed.
using PartnersByCount = std::map<int, std::vector<Weights>>;

// The most that the happiness of a party's group can be. Each outsider brings their true weights to
// the party, and their best ones to the other outsiders.
double BestGroupAround(const Task& task, Members party, PartnersByCount& partners) {
  const Compatibility& weights = task.weights();
  const auto own = static_cast<int>(party.size());
  const int largest = std::min(task.shape.largest, task.shape.members);
  double best = -kInfinity;
  for (int size = std::max(own, task.shape.smallest); size <= largest; ++size) {
    const int wanted = size - own;
    if (wanted > 1 && !partners.contains(wanted - 1))
      partners[wanted - 1] = weights.BestPartners(wanted - 1);
    std::vector<double> shares;
    for (int i = 0; i < weights.size() && wanted > 0; ++i) {
      if (task.parties.PartyOf(i) == task.parties.PartyOf(party[0])) continue;
      shares.push_back(weights.At(i, i) + 2 * weights.Towards(i, party, -1).sum +
                       (wanted > 1 ? partners[wanted - 1][i].sum : 0));
    }
    std::partial_sort(shares.begin(), shares.begin() + wanted, shares.end(), std::greater<>());
    best = std::max(best, std::accumulate(shares.begin(), shares.begin() + wanted,
                                          weights.Happiness(party) * own * own) /
                              (size * size));
  }
  return best;
}

}  // namespace

double UpperBound(const Task& task) {
  if (task.evaluator.pairwise() == nullptr) return task.evaluator.Ceiling();
  if (task.group_rules != nullptr) return BoundForSlots(task);
  switch (task.objective) {
    case Objective::kAoA:
    case Objective::kPerMember:
      return MeanHappiness(task);
    case Objective::kAoM:
      return MeanWorstPair(task);
    case Objective::kMoM:
      return WorstPairCeilings(task).back();
    case Objective::kMoA:
      break;
  }
  if (const auto* scores = task.evaluator.scores())
    return LowestHappinessOfScores(*scores, task.shape);
  return std::min(MeanHappiness(task), UnluckiestMember(task));
}

double BoundFromParties(const Task& task) {
  constexpr double kMostWork = 2e7;
  double bound = kInfinity;
  if (!JudgesWorstGroup(task.objective) || !task.parties.any_together()) return bound;
  PartnersByCount partners;
  double work = 0;
  for (int party = 0; party < task.parties.count(); ++party) {
    const Members members = task.parties.MembersOf(party);
    if (members.size() == 1) continue;
    if (task.objective == Objective::kMoM) {
      bound = std::min(bound, task.evaluator.WorstPair(members));
    } else if (std::ssize(members) == task.shape.largest) {
      bound = std::min(bound, task.evaluator.Happiness(members));
    } else if (task.evaluator.pairwise() != nullptr) {
      const double n = task.shape.members;
      work += 20 * n * (task.shape.largest - task.shape.smallest + 1) *
              static_cast<double>(members.size());
      if (work <= kMostWork && task.shape.largest - task.shape.smallest <= kWidestRangeForParties)
        bound = std::min(bound, BestGroupAround(task, members, partners));
    }
  }
  return bound;
}

double ScoreStep(const std::vector<double>& scores) {
  constexpr double kScale = 1e4;
  constexpr double kMostSteps = 1e9;
  int64_t divisor = 0;
  double highest = 0;
  for (const double score : scores) {
    const double scaled = std::round(score * kScale);
    if (scaled > 1e15 || scaled / kScale != score) return 0;
    divisor = std::gcd(divisor, static_cast<int64_t>(scaled));
    highest = std::max(highest, scaled);
  }
  const auto step = static_cast<double>(divisor);
  return highest <= kMostSteps * step ? step / kScale : 0;
}

}  // namespace partita::solve
