#include "core/solve/exact/threshold.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <optional>
#include <utility>

#include "core/problem/scores.h"
#include "core/solve/bounds/upper_bound.h"
#include "core/solve/exact/colouring.h"
#include "core/solve/exact/exact_cover.h"

namespace partita::solve {
namespace {

constexpr char kMethod[] = "threshold";
constexpr int kMostBisections = 24;

struct Answer {
  SearchResult result;
  double next_below = 0;  // No partition is worth more than this, yet less than the threshold.
};

using Question = std::function<Answer(double threshold, WorkBudget budget)>;

// High thresholds leave few choices and are quick to settle, so an open question moves the search
// upwards. What time remains then goes to the least threshold that would be an improvement.
void Bisect(const Question& ask, WorkBudget budget, Incumbent& best) {
  const auto just_above = [](double value) { return value + Incumbent::Resolution(value); };
  const auto settle = [&](double threshold, WorkBudget share) {
    Answer answer = ask(threshold, std::move(share));
    if (answer.result.verdict == Verdict::kFound) {
      const double before = best.value();
      return best.Offer(std::move(answer.result.partition), kMethod) > before;
    }
    if (answer.result.verdict == Verdict::kImpossible) best.Bound(answer.next_below, kMethod);
    return answer.result.verdict == Verdict::kImpossible;
  };
  double threshold = best.bound();
  double open = -kInfinity;
  for (int i = 0, misses = 0; i < kMostBisections && misses < 3; ++i) {
    if (best.solved() || !budget.Spend(0)) return;
    if (!settle(threshold, budget.Split(0.5))) {
      open = threshold;
      ++misses;
    }
    const double low = std::max(open, best.value());
    if (just_above(low) >= best.bound()) break;
    threshold = std::max(just_above(low), (low + best.bound()) / 2);
  }
  while (!best.solved() && budget.Spend(0) && settle(just_above(best.value()), budget.Split(1))) {
  }
}

// The graph of the pairs whose weight reaches a threshold.
class PairGraph {
 public:
  PairGraph(const Task& task, const Matrix& weights, double threshold)
      : task_(task), weights_(weights), threshold_(threshold) {}

  Answer Ask(WorkBudget budget, Random& random) {
    double next_below = -kInfinity;
    for (int i = 0; i < weights_.size(); ++i) {
      for (const double weight : weights_.Row(i).first(i)) {
        if (weight < threshold_) next_below = std::max(next_below, weight);
      }
    }
    const std::optional<GroupList> cliques = Cliques(budget.Split(0.3));
    if (!cliques) return {ColourRest(budget), next_below};
    return {Cover(*cliques, task_.shape, budget.Split(1), random), next_below};
  }

  // All the groups whose every pair is in the graph, unless there are too many.
  std::optional<GroupList> Cliques(WorkBudget budget) {
    const int n = weights_.size();
    GroupList cliques(n);
    for (int i = 0; i < n; ++i) {
      std::vector<int> later;
      for (int j = i + 1; j < n; ++j) {
        if (weights_.At(i, j) >= threshold_) later.push_back(j);
      }
      Group group = {i};
      if (!budget.Spend(2 * n) || !Extend(group, later, budget, cliques)) return std::nullopt;
    }
    return cliques;
  }

 private:
  // Lists `group` and its extensions from `choices`. Returns false if there are too many.
  bool Extend(Group& group, const std::vector<int>& choices, WorkBudget& budget,
              GroupList& cliques) {
    const auto size = static_cast<int>(group.size());
    if (size >= task_.shape.smallest && task_.parties.AllowsGroup(group) && !cliques.Add(group)) {
      return false;
    }
    if (size == task_.shape.largest) return true;
    std::vector<int> next;
    for (size_t at = 0; at < choices.size(); ++at) {
      if (size + std::ssize(choices) - static_cast<int>(at) < task_.shape.smallest) break;
      next.clear();
      const std::span<const double> row = weights_.Row(choices[at]);
      for (size_t later = at + 1; size + 1 < task_.shape.largest && later < choices.size();
           ++later) {
        if (row[choices[later]] >= threshold_) next.push_back(choices[later]);
      }
      group.push_back(choices[at]);
      if (!budget.Spend(40 + 2.0 * static_cast<double>(choices.size() - at)) ||
          !Extend(group, next, budget, cliques)) {
        return false;
      }
      group.pop_back();
    }
    return true;
  }

  SearchResult ColourRest(WorkBudget& budget) const {
    const Parties& parties = task_.parties;
    std::vector<std::vector<int>> conflicts(parties.count());
    for (int i = 0; i < weights_.size() && budget.Spend(4.0 * weights_.size()); ++i) {
      for (int j = 0; j < weights_.size(); ++j) {
        if (i == j || (weights_.At(i, j) >= threshold_ && !parties.Clash(i, j))) continue;
        if (parties.PartyOf(i) == parties.PartyOf(j)) return {Verdict::kImpossible};
        conflicts[parties.PartyOf(i)].push_back(parties.PartyOf(j));
      }
    }
    if (!budget.Spend(0)) return {};
    return Colour(parties, conflicts, task_.shape, budget.Split(1));
  }

  const Task& task_;
  const Matrix& weights_;
  double threshold_;
};

// A threshold below `from` that lets in about twenty times as many cliques of `size`.
double ThresholdForMoreCliques(const Matrix& weights, double from, int size, Random& random) {
  const std::vector<double> sample = weights.SortedSample(4096, random);
  const auto above = sample.end() - std::lower_bound(sample.begin(), sample.end(), from);
  const double wanted = static_cast<double>(above + 1) * std::pow(20, 2.0 / (size * (size - 1)));
  return sample[sample.size() - std::min(sample.size(), static_cast<size_t>(wanted))];
}

// The groups whose scores add up to something in a window.
class SumWindow {
 public:
  explicit SumWindow(const Task& task)
      : task_(task),
        order_(DescendingOrder(*task.evaluator.scores())),
        step_(ScoreStep(*task.evaluator.scores())) {
    for (const int member : order_) scores_.push_back((*task.evaluator.scores())[member]);
    total_ = std::accumulate(scores_.rbegin(), scores_.rend(), 0.0);
  }

  Answer Ask(double threshold, WorkBudget budget, Random& random) {
    const int size = task_.shape.largest;
    least_ = size * std::sqrt(threshold) * (1 - 1e-14);
    double below = least_;
    if (step_ > 0) {
      below = (std::ceil(least_ / step_) - 1) * step_;
      least_ = below + step_;
    }
    most_ = total_ * (1 + 1e-12) - (task_.shape.groups - 1) * least_;
    if (step_ > 0) least_ -= step_ / 2;
    GroupList candidates(task_.shape.members);
    Group group;
    WorkBudget listing = budget.Split(0.5);
    if (!Extend(group, 0, 0, listing, candidates)) return {};
    return {Cover(candidates, task_.shape, budget.Split(1), random), std::pow(below / size, 2)};
  }

 private:
  // Lists the extensions of `group` from rank `from` on. Returns false if there are too many.
  bool Extend(Group& group, double sum, int from, WorkBudget& budget, GroupList& candidates) {
    const int left = task_.shape.largest - static_cast<int>(group.size());
    if (left == 0) return !task_.parties.AllowsGroup(group) || candidates.Add(group);
    const double room = most_ - sum - (left - 1) * scores_.back();
    const auto first =
        std::lower_bound(scores_.begin() + from, scores_.end(), room, std::greater<>());
    for (auto rank = static_cast<int>(first - scores_.begin());
         rank + left <= task_.shape.members && sum + left * scores_[rank] >= least_; ++rank) {
      group.push_back(order_[rank]);
      if (!budget.Spend(40) || !Extend(group, sum + scores_[rank], rank + 1, budget, candidates)) {
        return false;
      }
      group.pop_back();
    }
    return true;
  }

  const Task& task_;
  std::vector<int> order_;
  std::vector<double> scores_;  // Descending.
  double step_;
  double total_ = 0;
  double least_ = 0;
  double most_ = 0;
};

}  // namespace

void SearchPairThresholds(const Task& task, const Matrix& weights, WorkBudget budget,
                          Random& random, Incumbent& best) {
  const auto ask = [&](double threshold, WorkBudget share) {
    return PairGraph(task, weights, threshold).Ask(std::move(share), random);
  };
  Bisect(ask, std::move(budget), best);
}

void SearchMeanWorstPair(const Task& task, const Matrix& weights, WorkBudget budget, Random& random,
                         Incumbent& best) {
  const Task worst_pair{weights, Objective::kMoM, task.shape, task.parties};
  Incumbent floor(worst_pair, best.partition(), kMethod, UpperBound(worst_pair));
  SearchPairThresholds(worst_pair, weights, budget.Split(0.4), random, floor);
  best.Offer(floor.partition(), kMethod);
  if (!task.shape.even() || !budget.Spend(0)) return;
  const double threshold =
      ThresholdForMoreCliques(weights, floor.value(), task.shape.largest, random);
  const std::optional<GroupList> cliques =
      PairGraph(task, weights, threshold).Cliques(budget.Split(0.3));
  if (!cliques) return;
  std::vector<double> values(cliques->size());
  for (int i = 0; i < cliques->size(); ++i) values[i] = weights.WorstPair((*cliques)[i]);
  SearchResult rich = MaxValueCover(*cliques, values, budget.Split(1), random);
  if (rich.verdict == Verdict::kFound) best.Offer(std::move(rich.partition), kMethod);
}

void SearchSumThresholds(const Task& task, WorkBudget budget, Random& random, Incumbent& best) {
  SumWindow window(task);
  const auto ask = [&](double threshold, WorkBudget share) {
    return window.Ask(threshold, std::move(share), random);
  };
  Bisect(ask, std::move(budget), best);
}

void SearchListedThresholds(const Task& task, const PackingProblem& groups, WorkBudget budget,
                            Random& random, Incumbent& best) {
  const auto ask = [&](double threshold, WorkBudget share) -> Answer {
    GroupList candidates(task.shape.members);
    double next_below = -kInfinity;
    for (int g = 0; g < groups.sets.size(); ++g) {
      if (groups.values[g] < threshold) {
        next_below = std::max(next_below, groups.values[g]);
      } else if (!candidates.Add(groups.sets[g])) {
        return {};
      }
    }
    return {Cover(candidates, task.shape, std::move(share), random), next_below};
  };
  Bisect(ask, std::move(budget), best);
}

}  // namespace partita::solve
