// A minimum cut, from LEMON. Like edmonds.cc, min_cut.cc is built as C++17.
#pragma once

#include <utility>
#include <vector>

namespace partita::solve {

// The heaviest set of nodes of a bipartite graph in which no two are joined. Nodes below `left` are
// on one side, each edge goes from one of those to one of the others, and no weight is below 0.
//
// Method: its complement is the lightest vertex cover, which is a minimum cut (Konig, 1931).
std::vector<bool> HeaviestIndependentSet(int left, const std::vector<double>& weights,
                                         const std::vector<std::pair<int, int>>& edges);

}  // namespace partita::solve
