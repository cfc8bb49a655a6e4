#include "core/solve/construct/sorted.h"

#include <functional>
#include <queue>
#include <utility>

#include "core/problem/scores.h"

namespace partita::solve {

Partition Homophilous(const std::vector<double>& scores, const Shape& shape) {
  return shape.Cut(DescendingOrder(scores));
}

Partition Heterophilous(const std::vector<double>& scores, const Shape& shape) {
  const std::vector<int> order = DescendingOrder(scores);
  Partition partition(shape.groups);
  auto high = order.begin();
  for (int g = 0; g < shape.groups; ++g) {
    partition[g].reserve(shape.SizeOf(g));
    partition[g].assign(high, high + shape.SizeOf(g) - 1);
    partition[g].push_back(order[order.size() - 1 - g]);
    high += shape.SizeOf(g) - 1;
  }
  return partition;
}

Partition Greedy(const std::vector<double>& scores, const Shape& shape) {
  using Load = std::pair<double, int>;  // A group's total over its final size, and its index.
  std::priority_queue<Load, std::vector<Load>, std::greater<>> open;
  Partition partition(shape.groups);
  for (int g = 0; g < shape.groups; ++g) {
    partition[g].reserve(shape.SizeOf(g));
    open.emplace(0.0, g);
  }
  for (const int member : DescendingOrder(scores)) {
    const auto [load, g] = open.top();
    open.pop();
    partition[g].push_back(member);
    const int size = shape.SizeOf(g);
    if (std::ssize(partition[g]) < size) open.emplace(load + scores[member] / size, g);
  }
  return partition;
}

Partition Snake(Members order, const Shape& shape) {
  Partition partition(shape.groups);
  for (int turn = 0; !order.empty(); ++turn) {
    for (int i = 0; i < shape.groups; ++i) {
      const int g = turn % 2 == 0 ? i : shape.groups - 1 - i;
      if (turn >= shape.SizeOf(g)) continue;
      partition[g].push_back(order.front());
      order = order.subspan(1);
    }
  }
  return partition;
}

}  // namespace partita::solve
