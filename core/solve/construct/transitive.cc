#include "core/solve/construct/transitive.h"

#include <algorithm>
#include <vector>

#include "base/random.h"

namespace partita::solve {
namespace {

struct Chain {
  std::vector<int> order;
  std::vector<double> links;  // The weight by which each member was reached.
};

// A matrix is transitive exactly when each weight is the least link between its two members.
std::optional<Chain> PrimChain(const Matrix& weights) {
  const int n = weights.size();
  Chain chain{Range(n), std::vector<double>(n, -kInfinity)};
  for (int at = 0; at < n; ++at) {
    const auto best = std::max_element(chain.links.begin() + at, chain.links.end());
    std::swap(chain.order[at], chain.order[best - chain.links.begin()]);
    std::swap(chain.links[at], *best);
    const std::span<const double> row = weights.Row(chain.order[at]);
    double least = kInfinity;
    for (int before = at - 1; before >= 0; --before) {
      least = std::min(least, chain.links[before + 1]);
      if (row[chain.order[before]] != least) return std::nullopt;
    }
    for (int after = at + 1; after < n; ++after) {
      chain.links[after] = std::max(chain.links[after], row[chain.order[after]]);
    }
  }
  return chain;
}

std::optional<Partition> CutAt(double threshold, const Chain& chain, const Shape& shape) {
  std::vector<Shape> runs;
  for (const double link : chain.links) {
    if (runs.empty() || link < threshold) runs.push_back({0, 0, shape.smallest, shape.largest});
    ++runs.back().members;
  }
  int spare_groups = shape.groups;
  for (Shape& run : runs) {
    run.groups = (run.members + shape.largest - 1) / shape.largest;
    if (!run.CanHold(run.members, run.groups)) return std::nullopt;
    spare_groups -= run.groups;
  }
  Partition partition;
  Members rest = chain.order;
  for (Shape& run : runs) {
    const int more = std::clamp(spare_groups, 0, run.members / shape.smallest - run.groups);
    run.groups += more;
    spare_groups -= more;
    for (Group& group : run.Cut(rest)) partition.push_back(std::move(group));
    rest = rest.subspan(run.members);
  }
  if (spare_groups != 0) return std::nullopt;
  return partition;
}

}  // namespace

std::optional<Partition> SolveTransitive(const Matrix& weights, const Shape& shape) {
  const std::optional<Chain> chain = PrimChain(weights);
  if (!chain) return std::nullopt;
  std::vector<double> thresholds = chain->links;
  std::sort(thresholds.begin(), thresholds.end());
  const auto too_high = std::partition_point(thresholds.begin(), thresholds.end(), [&](double t) {
    return CutAt(t, *chain, shape).has_value();
  });
  return CutAt(*(too_high - 1), *chain, shape);
}

}  // namespace partita::solve
