#include "core/solve/construct/pairwise_guide.h"

#include <algorithm>

#include "base/random.h"

namespace partita::solve {

Matrix PairwiseGuide(const GroupEvaluator& evaluator, int size) {
  const int n = evaluator.size();
  std::vector<int> order = evaluator.SimilarityOrder();
  if (order.empty()) order = Range(n);
  // Each set of others spans the order. A pair can be in two of the sets, but never in all three.
  Partition others(3);
  for (int i = 0; i < size - 2; ++i) {
    for (int set = 0; set < 3; ++set)
      others[set].push_back(order[(2 * int64_t{i} + 1) * n / (2 * (size - 2)) + set - 1]);
  }
  std::vector<double> values(static_cast<size_t>(n) * n);
  Group group;
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < i; ++j) {
      group = *std::find_if(others.begin(), others.end(), [&](const Group& set) {
        return std::none_of(set.begin(), set.end(),
                            [&](int member) { return member == i || member == j; });
      });
      group.insert(group.end(), {i, j});
      values[i * n + j] = values[j * n + i] = evaluator.Happiness(group);
    }
  }
  return {n, std::move(values)};
}

}  // namespace partita::solve
