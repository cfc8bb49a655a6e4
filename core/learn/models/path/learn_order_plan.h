// The experiment of the paper's LearnOrder algorithm, with the repairs in docs/algorithms.md.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "core/learn/data/settings.h"
#include "core/problem/shape.h"

namespace partita::learn {

// A connected random graph on the members, whose edges are coloured and cut into bins. A bin is
// two plays. In the first, each of its edges (i, j) has two groups, {i} + S and {j} + T; in the
// second, i and j have changed places. Comparing them measures s_i - s_j twice.
//
// Members are numbered by their place in the roster. The same inputs give the same plan.
class LearnOrderPlan {
 public:
  // A difference of scores is the sum of factor * sqrt(happiness of group) over its terms.
  struct Term {
    Group group;
    double factor;
  };

  struct Edge {
    int first;
    int second;
    std::vector<Term> terms;  // For s_first - s_second.
  };

  struct Play {
    std::vector<int> order;  // Cut by shape(); those left over wait.
    int measured_groups;     // The first so many groups; the others only keep the rest busy.
  };

  // Has no edges and no plays if there is only one way to group the members.
  LearnOrderPlan(int members, const Settings& settings);

  const Shape& shape() const { return shape_; }
  const std::vector<Edge>& edges() const { return edges_; }
  const std::vector<Play>& plays() const { return plays_; }

 private:
  void AddBin(std::span<const std::pair<int, int>> bin, uint64_t seed);

  int members_;
  Shape shape_;
  std::vector<Edge> edges_;
  std::vector<Play> plays_;
};

}  // namespace partita::learn
