#include "core/solve/exact/edmonds.h"

#include <lemon/matching.h>
#include <lemon/smart_graph.h>

#include <algorithm>
#include <numeric>

namespace partita::solve {
namespace {

using Graph = lemon::SmartGraph;

struct Interrupted {};

// LEMON cannot be told to stop, but it reads weights all the time, so the weights do the telling.
class WatchfulWeights {
 public:
  using Key = Graph::Edge;
  using Value = int64_t;

  WatchfulWeights(const std::vector<Edge>& edges, const std::function<bool()>& stopped)
      : edges_(edges), stopped_(stopped) {}

  Value operator[](const Key& edge) const {
    if (++reads_ % 4096 == 0 && stopped_()) throw Interrupted();
    return edges_[Graph::id(edge)].weight;
  }

 private:
  const std::vector<Edge>& edges_;
  const std::function<bool()>& stopped_;
  mutable uint64_t reads_ = 0;
};

using Weighted = lemon::MaxWeightedPerfectMatching<Graph, WatchfulWeights>;

void Build(int nodes, const std::vector<Edge>& edges, Graph& graph) {
  graph.reserveEdge(static_cast<int>(edges.size()));
  for (int i = 0; i < nodes; ++i) graph.addNode();
  for (const Edge& edge : edges) {
    graph.addEdge(Graph::nodeFromId(edge.first), Graph::nodeFromId(edge.second));
  }
}

template <typename Matching>
std::vector<int> Mates(int nodes, const Matching& matching) {
  std::vector<int> mates(nodes);
  for (int i = 0; i < nodes; ++i) mates[i] = Graph::id(matching.mate(Graph::nodeFromId(i)));
  return mates;
}

}  // namespace

std::optional<std::vector<int>> PerfectMatching(int nodes, const std::vector<Edge>& edges) {
  Graph graph;
  Build(nodes, edges, graph);
  lemon::MaxMatching<Graph> matching(graph);
  matching.run();
  if (2 * matching.matchingSize() != nodes) return std::nullopt;
  return Mates(nodes, matching);
}

std::optional<HeaviestMatching> HeaviestMatching::Find(int nodes, const std::vector<Edge>& edges,
                                                       const std::function<bool()>& stopped) {
  Graph graph;
  Build(nodes, edges, graph);
  const WatchfulWeights weights(edges, stopped);
  Weighted matching(graph, weights);
  try {
    if (!matching.run()) return std::nullopt;
  } catch (const Interrupted&) {
    return std::nullopt;
  }
  HeaviestMatching result;
  result.mates_ = Mates(nodes, matching);
  for (int i = 0; i < nodes; ++i) result.duals_.push_back(matching.nodeValue(Graph::nodeFromId(i)));
  std::vector<int> outer_first(matching.blossomNum());
  std::iota(outer_first.begin(), outer_first.end(), 0);
  std::sort(outer_first.begin(), outer_first.end(),
            [&](int a, int b) { return matching.blossomSize(a) > matching.blossomSize(b); });
  result.blossoms_.resize(nodes);
  for (const int index : outer_first) {
    for (Weighted::BlossomIt node(matching, index); node != lemon::INVALID; ++node) {
      const Graph::Node member = node;
      std::vector<Blossom>& around = result.blossoms_[Graph::id(member)];
      const int64_t outer = around.empty() ? 0 : around.back().dual_with_outer;
      around.push_back({index, outer + matching.blossomValue(index)});
    }
  }
  return result;
}

int64_t HeaviestMatching::Excess(const Edge& edge) const {
  const int64_t excess =
      Weighted::dualScale * edge.weight - duals_[edge.first] - duals_[edge.second];
  if (excess <= 0) return excess;
  const std::vector<Blossom>& a = blossoms_[edge.first];
  const std::vector<Blossom>& b = blossoms_[edge.second];
  const auto apart = std::partition_point(a.begin(), a.end(), [&](const Blossom& blossom) {
    const auto depth = static_cast<size_t>(&blossom - a.data());
    return depth < b.size() && b[depth].index == blossom.index;
  });
  return apart == a.begin() ? excess : excess - (apart - 1)->dual_with_outer;
}

}  // namespace partita::solve
