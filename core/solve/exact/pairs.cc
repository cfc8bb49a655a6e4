#include "core/solve/exact/pairs.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "base/random.h"
#include "core/solve/exact/edmonds.h"

namespace partita::solve {
namespace {

constexpr char kMethod[] = "matching";
constexpr size_t kPartnersPerStep = 8;

// Weights become whole numbers up to this, so that the duals are exact.
constexpr double kWholeRange = 0x1p46;

bool MayPair(const Parties& parties, int a, int b) {
  if (!parties.constrained()) return true;
  if (parties.PartyOf(a) == parties.PartyOf(b)) return true;
  return parties.SizeOf(parties.PartyOf(a)) == 1 && parties.SizeOf(parties.PartyOf(b)) == 1 &&
         !parties.Clash(a, b);
}

Partition PairsOf(const std::vector<int>& mates) {
  Partition partition;
  for (int i = 0; i < std::ssize(mates); ++i) {
    if (i < mates[i]) partition.push_back({i, mates[i]});
  }
  return partition;
}

// The objective's own value of every pair; minus infinity where the pair is forbidden.
class PairValues {
 public:
  explicit PairValues(const Task& task)
      : size_(task.shape.members), values_(static_cast<size_t>(size_) * size_, -kInfinity) {
    std::vector<double> diagonal(size_);
    for (int i = 0; i < size_; ++i) diagonal[i] = task.weights().At(i, i);
    for (int i = 0; i < size_; ++i) {
      for (int j = 0; j < size_; ++j) {
        if (i == j || !MayPair(task.parties, i, j)) continue;
        double value = task.weights().At(i, j);
        if (!JudgesWorstPair(task.objective)) value = (diagonal[i] + diagonal[j] + 2 * value) / 4;
        values_[i * size_ + j] = value;
        least_ = std::min(least_, value);
        greatest_ = std::max(greatest_, value);
      }
    }
  }

  int size() const { return size_; }
  double At(int i, int j) const { return values_[i * size_ + j]; }

  // Gives up telling apart the pairs that are too bad for any matching with a mean above `value`,
  // so that they cannot use up the precision. Returns whether that gained much.
  bool FocusAbove(double value) {
    const double before = greatest_ - least_;
    least_ = std::max(least_, greatest_ - size_ * std::max(0.0, greatest_ - value));
    return greatest_ - least_ < before / 4;
  }

  Edge EdgeOf(int i, int j) const {
    const double share =
        greatest_ > least_ ? std::max(0.0, At(i, j) - least_) / (greatest_ - least_) : 0;
    return {i, j, static_cast<int64_t>(share * kWholeRange)};
  }

 private:
  int size_;
  std::vector<double> values_;
  double least_ = kInfinity;
  double greatest_ = -kInfinity;
};

// Appends each member's few edges of greatest positive `promise`. Returns whether there were any.
template <typename Promise>
bool AddPromising(const PairValues& values, Promise promise, std::vector<Edge>& edges) {
  const size_t before = edges.size();
  std::vector<std::pair<double, int>> row;
  Random tie_breaker(before);
  for (int i = 0; i < values.size(); ++i) {
    row.clear();
    for (int j = 0; j < values.size(); ++j) {
      if (values.At(i, j) == -kInfinity) continue;
      const auto gain = static_cast<double>(promise(values.EdgeOf(i, j)));
      if (gain > 0) row.emplace_back(-gain - tie_breaker.Uniform(), j);
    }
    const auto end = row.begin() + static_cast<int>(std::min(kPartnersPerStep, row.size()));
    std::partial_sort(row.begin(), end, row.end());
    for (auto it = row.begin(); it != end; ++it) edges.push_back(values.EdgeOf(i, it->second));
  }
  return edges.size() > before;
}

// Returns whether the matching offered is proved the heaviest in whole numbers.
bool MatchHeaviest(const PairValues& values, const StopSignal& stop, Incumbent& best) {
  std::vector<Edge> edges;
  std::vector<int64_t> settled(values.size());
  for (const Group& pair : best.partition()) {
    edges.push_back(values.EdgeOf(pair[0], pair[1]));
    settled[pair[0]] = settled[pair[1]] = edges.back().weight;
  }
  const auto beats_both = [&](const Edge& edge) {
    return 2 * edge.weight - settled[edge.first] - settled[edge.second];
  };
  AddPromising(values, beats_both, edges);
  while (!stop.Stopped()) {
    const auto matching =
        HeaviestMatching::Find(values.size(), edges, [&] { return stop.Stopped(); });
    if (!matching) break;
    best.Offer(PairsOf(matching->mates()), kMethod);
    if (!AddPromising(
            values, [&](const Edge& edge) { return matching->Excess(edge); }, edges)) {
      return true;
    }
  }
  return false;
}

void SolveHeaviest(PairValues& values, const StopSignal& stop, Incumbent& best) {
  values.FocusAbove(best.value());
  do {
    if (!MatchHeaviest(values, stop, best)) return;
  } while (values.FocusAbove(best.value()));
  best.Bound(best.value(), kMethod);
}

void SolveBottleneck(const PairValues& values, const StopSignal& stop, Incumbent& best) {
  double reached = best.value();
  double ceiling = kInfinity;
  for (int i = 0; i < values.size(); ++i) {
    double own_best = -kInfinity;
    for (int j = 0; j < values.size(); ++j) own_best = std::max(own_best, values.At(i, j));
    ceiling = std::min(ceiling, own_best);
  }
  // The ceiling itself is tried first: it is often reached, and its graph is the sparsest.
  for (double threshold = ceiling; reached < ceiling && !stop.Stopped();) {
    std::vector<Edge> edges;
    double next_below = -kInfinity;
    for (int i = 0; i < values.size(); ++i) {
      for (int j = 0; j < i; ++j) {
        const double value = values.At(i, j);
        if (value >= threshold) edges.push_back({i, j});
        if (value < threshold) next_below = std::max(next_below, value);
      }
    }
    if (const auto mates = PerfectMatching(values.size(), edges)) {
      reached = std::max(threshold, best.Offer(PairsOf(*mates), kMethod));
    } else {
      ceiling = next_below;
    }
    threshold = std::max((reached + ceiling) / 2, std::nextafter(reached, kInfinity));
  }
  best.Bound(ceiling, kMethod);
}

}  // namespace

void SolvePairs(const Task& task, const StopSignal& stop, Incumbent& best) {
  PairValues values(task);
  if (JudgesWorstGroup(task.objective)) {
    SolveBottleneck(values, stop, best);
  } else {
    SolveHeaviest(values, stop, best);
  }
}

SearchResult AnyPairs(const Parties& parties) {
  const int n = parties.members();
  std::vector<Edge> edges;
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < i; ++j) {
      if (MayPair(parties, i, j)) edges.push_back({i, j});
    }
    if (n % 2 == 1 && parties.SizeOf(parties.PartyOf(i)) == 1) edges.push_back({i, n});
  }
  std::optional<std::vector<int>> mates = PerfectMatching(n + n % 2, edges);
  if (!mates) return {Verdict::kImpossible};
  if (n % 2 == 1) (*mates)[mates->back()] = -1;
  return {Verdict::kFound, PairsOf(*mates)};
}

}  // namespace partita::solve
