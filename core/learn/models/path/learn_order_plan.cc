#include "core/learn/models/path/learn_order_plan.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "base/random.h"

namespace partita::learn {
namespace {

using Pairs = std::vector<std::pair<int, int>>;

// G(n, ln n / n), with one more edge for each part that it leaves unconnected.
Pairs ConnectedRandomGraph(int n, Random& random) {
  std::vector<int> part = Range(n);
  Pairs edges;
  const auto join = [&](int a, int b) {
    edges.emplace_back(a, b);
    if (part[a] != part[b]) std::replace(part.begin(), part.end(), int{part[a]}, int{part[b]});
  };
  const double chance = std::log(n) / n;
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < i; ++j) {
      if (random.Chance(chance)) join(i, j);
    }
  }
  for (int i = 1; i < n; ++i) {
    if (part[i] != part[0]) join(i, random.Below(i));
  }
  return edges;
}

// Greedy edge colouring: no two edges of a colour share a member.
std::vector<Pairs> ByColour(int n, const Pairs& edges) {
  std::vector<Pairs> colours;
  std::vector<std::set<size_t>> used(n);
  for (const auto& [a, b] : edges) {
    size_t colour = 0;
    while (used[a].contains(colour) || used[b].contains(colour)) ++colour;
    if (colour == colours.size()) colours.emplace_back();
    colours[colour].emplace_back(a, b);
    used[a].insert(colour);
    used[b].insert(colour);
  }
  return colours;
}

}  // namespace

LearnOrderPlan::LearnOrderPlan(int members, const Settings& settings)
    : members_(members), shape_(Shape::Usual(members, settings.group_size, settings.remainder)) {
  if (members <= settings.group_size) return;
  Random random(settings.seed);
  const size_t bin_size = std::max(1, shape_.groups / 2);
  for (const Pairs& colour : ByColour(members, ConnectedRandomGraph(members, random))) {
    for (size_t at = 0; at < colour.size(); at += bin_size) {
      AddBin(std::span(colour).subspan(at, std::min(bin_size, colour.size() - at)), random.Bits());
    }
  }
}

// With room for only one group, an edge's second member waits instead, and is measured once.
void LearnOrderPlan::AddBin(std::span<const std::pair<int, int>> bin, uint64_t seed) {
  std::vector<int> order = Range(members_);
  Random(seed).Shuffle(order);
  std::vector<int> seats = {0};  // The first of each group.
  for (int g = 0; g < shape_.groups; ++g) seats.push_back(seats.back() + shape_.SizeOf(g));
  for (size_t e = 0; e < bin.size(); ++e) {
    std::swap(order[seats[2 * e]], *std::find(order.begin(), order.end(), bin[e].first));
    std::swap(order[seats[2 * e + 1]], *std::find(order.begin(), order.end(), bin[e].second));
  }
  std::vector<int> swapped = order;
  for (size_t e = 0; e < bin.size(); ++e)
    std::swap(swapped[seats[2 * e]], swapped[seats[2 * e + 1]]);
  const Partition before = shape_.Cut(order);
  const Partition after = shape_.Cut(swapped);
  const int sides = std::min(2, shape_.groups);
  for (size_t e = 0; e < bin.size(); ++e) {
    Edge& edge = edges_.emplace_back(Edge{bin[e].first, bin[e].second});
    for (int side = 0; side < sides; ++side) {
      const size_t g = 2 * e + side;
      const double factor =
          (side == 0 ? 1.0 : -1.0) * static_cast<double>(before[g].size()) / sides;
      edge.terms.push_back({before[g], factor});
      edge.terms.push_back({after[g], -factor});
    }
  }
  const int measured = sides * static_cast<int>(bin.size());
  plays_.push_back({std::move(order), measured});
  plays_.push_back({std::move(swapped), measured});
}

}  // namespace partita::learn
