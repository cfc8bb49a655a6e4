// Edmonds' matching algorithms, from LEMON. LEMON does not compile as C++20, so edmonds.cc is
// built as C++17 and this header stays within that.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

namespace partita::solve {

struct Edge {
  int first = 0;
  int second = 0;
  int64_t weight = 0;
};

// Each node's mate in some perfect matching, if there is one. Weights play no part.
std::optional<std::vector<int>> PerfectMatching(int nodes, const std::vector<Edge>& edges);

// A heaviest perfect matching, with the dual solution that proves it.
class HeaviestMatching {
 public:
  // Returns nothing if there is no perfect matching, or if `stopped` returns true along the way.
  // Cost: O(nodes * edges * log nodes).
  static std::optional<HeaviestMatching> Find(int nodes, const std::vector<Edge>& edges,
                                              const std::function<bool()>& stopped);

  const std::vector<int>& mates() const { return mates_; }

  // Positive if adding `edge` to the graph would break the proof; the more so, the more promising.
  int64_t Excess(const Edge& edge) const;

 private:
  struct Blossom {
    int index = 0;
    int64_t dual_with_outer = 0;  // Its dual plus those of all blossoms around it.
  };

  std::vector<int> mates_;
  std::vector<int64_t> duals_;
  std::vector<std::vector<Blossom>> blossoms_;  // By node, outermost first.
};

}  // namespace partita::solve
