#include "core/solve/construct/sorted.h"

#include <cmath>
#include <functional>
#include <queue>
#include <utility>

#include "core/problem/scores.h"

namespace partita::solve {

Partition Homophilous(const std::vector<double>& scores, const Shape& shape) {
  return shape.Cut(DescendingOrder(scores));
}

Partition HomophilousPerMember(const std::vector<double>& scores, const Shape& shape) {
  const std::vector<int> order = DescendingOrder(scores);
  std::vector<long double> sums = {0};
  for (const int member : order) sums.push_back(sums.back() + scores[member]);
  const int small = shape.members / shape.groups;
  const int longs = shape.members % shape.groups;
  const int shorts = shape.groups - longs;
  // The best total of the first s short and l long runs, in any order, is at s * width + l.
  const size_t width = longs + 1;
  std::vector<double> best((shorts + 1) * width, 0);
  const auto ending_with = [&](int s, int l, bool is_long) {
    if ((is_long ? l : s) == 0) return -kInfinity;
    const int size = small + (is_long ? 1 : 0);
    const int end = s * small + l * (small + 1);
    return best[s * width + l - (is_long ? 1 : width)] +
           std::pow(static_cast<double>(sums[end] - sums[end - size]), 2) / size;
  };
  for (int s = 0; s <= shorts; ++s) {
    for (int l = s == 0 ? 1 : 0; l <= longs; ++l)
      best[s * width + l] = std::max(ending_with(s, l, false), ending_with(s, l, true));
  }
  Partition partition(shape.groups);
  auto end = order.end();
  for (int s = shorts, l = longs; s + l > 0;) {
    const bool is_long = ending_with(s, l, true) > ending_with(s, l, false);
    const auto first = end - small - (is_long ? 1 : 0);
    partition[s + l - 1].assign(first, std::exchange(end, first));
    --(is_long ? l : s);
  }
  return partition;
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
