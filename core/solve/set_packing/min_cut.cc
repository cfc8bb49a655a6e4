#include "core/solve/set_packing/min_cut.h"

#include <lemon/preflow.h>
#include <lemon/smart_graph.h>

#include <algorithm>
#include <cstdint>

namespace partita::solve {

std::vector<bool> HeaviestIndependentSet(int left, const std::vector<double>& weights,
                                         const std::vector<std::pair<int, int>>& edges) {
  // Whole numbers keep the flow exact. A million of these still add up within 64 bits.
  constexpr double kWholeRange = 0x1p40;
  using Graph = lemon::SmartDigraph;
  const auto nodes = static_cast<int>(weights.size());
  const double scale =
      kWholeRange / std::max(*std::max_element(weights.begin(), weights.end()), 1e-200);
  Graph graph;
  graph.reserveNode(nodes + 2);
  graph.reserveArc(nodes + static_cast<int>(edges.size()));
  for (int node = 0; node < nodes; ++node) graph.addNode();
  const Graph::Node source = graph.addNode();
  const Graph::Node sink = graph.addNode();
  for (int node = 0; node < nodes; ++node)
    node < left ? graph.addArc(source, Graph::nodeFromId(node))
                : graph.addArc(Graph::nodeFromId(node), sink);
  for (const auto& [from, to] : edges) graph.addArc(Graph::nodeFromId(from), Graph::nodeFromId(to));
  Graph::ArcMap<int64_t> capacities(graph, static_cast<int64_t>(2 * kWholeRange));
  for (int node = 0; node < nodes; ++node)
    capacities[Graph::arcFromId(node)] = static_cast<int64_t>(weights[node] * scale);
  lemon::Preflow<Graph, Graph::ArcMap<int64_t>> flow(graph, capacities, source, sink);
  flow.runMinCut();
  std::vector<bool> chosen(nodes);
  for (int node = 0; node < nodes; ++node)
    chosen[node] = flow.minCut(Graph::nodeFromId(node)) == (node < left);
  return chosen;
}

}  // namespace partita::solve
