#include "core/problem/match.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/random.h"
#include "core/problem/compatibility.h"

namespace partita {
namespace {

// A member's trials hold about this many companions in all, so their errors average out to about a
// tenth of the spread of the matches.
constexpr int kCompanions = 96;
constexpr int kFewestSets = 4;
// The mean of a random group is taken over this many.
constexpr int kRandomGroups = 128;

}  // namespace

// Among three members, any weights are a sum of the members' own parts. There the plainer centring
// is used, under which a better pair still has the better match.
MatchScorer::MatchScorer(const GroupEvaluator& evaluator) : evaluator_(evaluator) {
  const double n = evaluator.size();
  if (evaluator.pairwise() == nullptr || n < 2) return;
  pair_parts_ = evaluator.pairwise()->OffDiagonalRowSums();
  const double divisor = n > 3 ? n - 2 : n - 1;
  const double overall =
      std::accumulate(pair_parts_.begin(), pair_parts_.end(), 0.0) / (divisor * (divisor + 1));
  for (double& part : pair_parts_) part = part / divisor - overall / 2;
}

double MatchScorer::Of(Members group) {
  const auto size = static_cast<int>(group.size());
  if (size < 2 || size == evaluator_.size()) return 0;
  if (const Compatibility* weights = evaluator_.pairwise()) {
    double sum = 0;
    for (int i = 0; i < size; ++i)
      sum +=
          weights->Towards(group[i], group.first(i), -1).sum - (size - 1) * pair_parts_[group[i]];
    return 2 * sum / size;
  }
  Panel& panel = PanelFor(size);
  double match = size * evaluator_.Happiness(group) - panel.rest;
  for (const int member : group) match -= Brought(panel, member);
  return match;
}

double MatchScorer::TotalWith(Group& companions, int member) const {
  if (std::find(companions.begin(), companions.end(), member) != companions.end())
    return std::nan("");
  companions.push_back(member);
  const double total = static_cast<double>(companions.size()) * evaluator_.Happiness(companions);
  companions.pop_back();
  return total;
}

double MatchScorer::Brought(Panel& panel, int member) const {
  double& brought = panel.brought[member];
  if (!std::isnan(brought)) return brought;
  double sum = 0;
  int trials = 0;
  for (size_t set = 0; set < panel.companions.size(); ++set) {
    const double total = TotalWith(panel.companions[set], member);
    if (std::isnan(total)) continue;
    sum += total - panel.usual[set];
    ++trials;
  }
  return brought = trials > 0 ? sum / trials : 0;
}

MatchScorer::Panel& MatchScorer::PanelFor(int size) {
  const auto [entry, is_new] = panels_.try_emplace(size);
  Panel& panel = entry->second;
  if (!is_new) return panel;
  // The companions are spread evenly over the kinds of member, and each is used about as often.
  Random random(size);
  std::vector<int> order = evaluator_.SimilarityOrder();
  if (order.empty()) order = Range(evaluator_.size());
  std::vector<int> sample(std::min<size_t>(order.size(), std::max(kCompanions, 2 * size)));
  for (size_t i = 0; i < sample.size(); ++i)
    sample[i] = order[(2 * i + 1) * order.size() / (2 * sample.size())];
  Members unused;
  const auto next_set = [&](size_t members) {
    if (unused.size() < members) {
      random.Shuffle(sample);
      unused = sample;
    }
    const Members set = std::exchange(unused, unused.subspan(members)).first(members);
    return Group(set.begin(), set.end());
  };
  panel.companions.resize(std::max(kFewestSets, kCompanions / (size - 1)));
  for (Group& companions : panel.companions) companions = next_set(size - 1);
  for (Group& companions : panel.companions) {
    double sum = 0;
    for (const int member : sample) {
      if (const double total = TotalWith(companions, member); !std::isnan(total)) sum += total;
    }
    panel.usual.push_back(sum / static_cast<double>(sample.size() - companions.size()));
  }
  panel.brought.assign(evaluator_.size(), std::nan(""));
  for (int i = 0; i < kRandomGroups; ++i) {
    const Group group = next_set(size);
    panel.rest += size * evaluator_.Happiness(group) / kRandomGroups;
    for (const int member : group) panel.rest -= Brought(panel, member) / kRandomGroups;
  }
  return panel;
}

}  // namespace partita
