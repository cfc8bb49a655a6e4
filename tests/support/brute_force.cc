#include "tests/support/brute_force.h"

#include <algorithm>
#include <functional>
#include <map>
#include <numeric>
#include <set>

#include "core/problem/matrix.h"
#include "core/problem/pair_list.h"
#include "core/problem/scores.h"
#include "core/problem/vectors.h"

namespace partita::testing {

double ValueByDefinition(const Compatibility& weights, Objective objective,
                         const Partition& partition) {
  std::vector<double> values;
  for (const Group& group : partition) {
    double sum = 0;
    double worst = kInfinity;
    for (const int i : group) {
      for (const int j : group) {
        sum += weights.At(i, j);
        if (i != j) worst = std::min(worst, weights.At(i, j));
      }
    }
    const bool by_pair = objective == Objective::kMoM || objective == Objective::kAoM;
    values.insert(values.end(), objective == Objective::kPerMember ? group.size() : 1,
                  by_pair ? worst : sum / static_cast<double>(group.size() * group.size()));
  }
  if (values.empty()) return 0;
  if (objective == Objective::kMoM || objective == Objective::kMoA) {
    return *std::min_element(values.begin(), values.end());
  }
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

bool KeepsConstraints(const Constraints& constraints, const Partition& partition) {
  for (const Group& group : partition) {
    const auto inside = [&](const Group& list) {
      return std::count_if(list.begin(), list.end(), [&](int member) {
        return std::count(group.begin(), group.end(), member) > 0;
      });
    };
    for (const Group& list : constraints.keep_apart) {
      if (inside(list) > 1) return false;
    }
    for (const Group& list : constraints.keep_together) {
      if (inside(list) != 0 && inside(list) != std::ssize(list)) return false;
    }
  }
  return true;
}

std::optional<double> BruteForce(const Problem& problem, const std::vector<int>& members,
                                 int groups, int smallest, int largest) {
  std::optional<double> best;
  Partition partition(groups);
  const std::function<void(size_t)> place = [&](size_t next) {
    if (next == members.size()) {
      for (const Group& group : partition) {
        if (std::ssize(group) < smallest) return;
      }
      if (!KeepsConstraints(problem.rules.constraints, partition)) return;
      const double value =
          ValueByDefinition(*problem.evaluator->pairwise(), problem.objective, partition);
      best = std::max(best.value_or(value), value);
      return;
    }
    for (Group& group : partition) {
      if (std::ssize(group) == largest) continue;
      group.push_back(members[next]);
      place(next + 1);
      group.pop_back();
      if (group.empty()) break;
    }
  };
  place(0);
  return best;
}

std::optional<double> BruteForce(const Problem& problem) {
  const int n = problem.evaluator->pairwise()->size();
  const int groups = (n + problem.rules.group_size - 1) / problem.rules.group_size;
  return BruteForce(problem, Range(n), groups, n / groups, (n + groups - 1) / groups);
}

CompatibilityPtr RandomWeights(Kind kind, int members, Random& random) {
  const bool ties = random.Chance(0.5);
  const double low = kind != Kind::kScores && random.Chance(0.5) ? -2 : 0;
  const auto draw = [&] { return low + (ties ? random.Below(5) : random.Uniform(0, 5)); };
  const auto draws = [&](int count) {
    std::vector<double> values(count);
    std::generate(values.begin(), values.end(), draw);
    return values;
  };
  if (kind == Kind::kScores) return std::make_shared<Scores>(draws(members));
  if (kind == Kind::kVectors) {
    std::vector<double> values = draws(2 * members);
    const double base = draw();
    return std::make_shared<Vectors>(2, std::move(values), base, draws(members));
  }
  std::vector<PairList::Pair> pairs;
  for (int i = 0; i < members; ++i) {
    for (int j = 0; j <= i; ++j) {
      if (kind == Kind::kMatrix || random.Chance(0.4)) pairs.push_back({i, j, draw()});
    }
  }
  const CompatibilityPtr list = std::make_shared<PairList>(members, pairs, draw());
  return kind == Kind::kPairs ? list : Matrix::From(list);
}

Constraints RandomConstraints(int members, Random& random) {
  const auto lists = [&](int count) {
    std::vector<Group> result(count);
    for (Group& list : result) {
      list = Range(members);
      random.Shuffle(list);
      list.resize(std::min(members, random.Chance(0.8) ? 2 : 3));
    }
    return result;
  };
  std::vector<Group> apart = lists(random.Below(5));
  return {std::move(apart), lists(random.Below(4))};
}

}  // namespace partita::testing
