#include "core/problem/pair_list.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "base/errors.h"
#include "core/problem/matrix.h"

namespace partita {

absl::StatusOr<CompatibilityPtr> PairList::Create(int size, const std::vector<Pair>& pairs,
                                                  double default_weight) {
  const auto valid = [](double weight) { return std::abs(weight) <= kLargestWeight; };
  const std::string rule =
      absl::StrCat(" must be finite, and at most ", kLargestWeight, " in size");
  if (!valid(default_weight)) return Invalid("pairs.default_weight", rule);
  for (size_t i = 0; i < pairs.size(); ++i) {
    if (!valid(pairs[i].weight)) return Invalid(Item("pairs.pairs", i), ".weight", rule);
  }
  auto list = std::make_shared<PairList>(size, pairs, default_weight);
  for (size_t i = 0; i < pairs.size(); ++i) {
    const double kept = list->At(pairs[i].first, pairs[i].second);
    if (kept != pairs[i].weight) {
      return Invalid(Item("pairs.pairs", i), " has weight ", pairs[i].weight,
                     ", but the same pair is also listed with weight ", kept);
    }
  }
  return list;
}

PairList::PairList(int size, const std::vector<Pair>& pairs, double default_weight)
    : default_weight_(default_weight), diagonal_(size), starts_(size + 1) {
  std::vector<Pair> directed;
  directed.reserve(2 * pairs.size());
  for (const Pair& pair : pairs) {
    if (pair.first == pair.second) {
      diagonal_[pair.first] = pair.weight;
    } else {
      directed.push_back(pair);
      directed.push_back({pair.second, pair.first, pair.weight});
    }
  }
  const auto key = [](const Pair& pair) { return std::pair(pair.first, pair.second); };
  std::stable_sort(directed.begin(), directed.end(),
                   [&](const Pair& a, const Pair& b) { return key(a) < key(b); });
  for (size_t i = 0; i < directed.size(); ++i) {
    if (i > 0 && key(directed[i]) == key(directed[i - 1])) continue;
    ++starts_[directed[i].first + 1];
    partners_.push_back(directed[i].second);
    weights_.push_back(directed[i].weight);
  }
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
}

double PairList::At(int i, int j) const {
  if (i == j) return diagonal_[i];
  const Members partners = ListedPartners(i);
  const auto found = std::lower_bound(partners.begin(), partners.end(), j);
  if (found == partners.end() || *found != j) return default_weight_;
  return weights_[starts_[i] + (found - partners.begin())];
}

CompatibilityPtr PairList::Among(Members members) const {
  std::vector<int> renumbered(size(), -1);
  for (size_t i = 0; i < members.size(); ++i) renumbered[members[i]] = static_cast<int>(i);
  std::vector<Pair> pairs;
  for (const int member : members) {
    const int first = renumbered[member];
    pairs.push_back({first, first, diagonal_[member]});
    for (size_t at = starts_[member]; at < starts_[member + 1]; ++at) {
      const int second = renumbered[partners_[at]];
      if (second > first) pairs.push_back({first, second, weights_[at]});
    }
  }
  return std::make_shared<PairList>(members.size(), pairs, default_weight_);
}

std::vector<double> PairList::OffDiagonalRowSums() const {
  std::vector<double> sums(size());
  for (int i = 0; i < size(); ++i) {
    const double unlisted = size() - 1 - static_cast<double>(ListedPartners(i).size());
    sums[i] = std::accumulate(weights_.data() + starts_[i], weights_.data() + starts_[i + 1],
                              unlisted * default_weight_);
  }
  return sums;
}

std::vector<Weights> PairList::BestPartners(int count) const {
  std::vector<Weights> best(size());
  std::vector<double> listed;
  for (int i = 0; i < size(); ++i) {
    listed.assign(weights_.data() + starts_[i], weights_.data() + starts_[i + 1]);
    std::sort(listed.begin(), listed.end(), std::greater<>());
    const auto above = static_cast<int>(std::count_if(
        listed.begin(), listed.end(), [&](double weight) { return weight > default_weight_; }));
    const int unlisted = size() - 1 - static_cast<int>(listed.size());
    const int defaults = std::clamp(count - above, 0, unlisted);
    if (defaults > 0) best[i] = {defaults * default_weight_, default_weight_};
    for (int j = 0; j < count - defaults; ++j) best[i].Add(listed[j]);
  }
  return best;
}

Weights PairList::Within(Members group) const {
  Group sorted(group.begin(), group.end());
  std::sort(sorted.begin(), sorted.end());
  Weights weights;
  size_t unlisted = group.size() * (group.size() - 1) / 2;
  for (const int member : sorted) {
    for (size_t at = starts_[member]; at < starts_[member + 1] && partners_[at] < member; ++at) {
      if (!std::binary_search(sorted.begin(), sorted.end(), partners_[at])) continue;
      weights.Add(weights_[at]);
      --unlisted;
    }
  }
  if (unlisted == 0) return weights;
  return {weights.sum + static_cast<double>(unlisted) * default_weight_,
          std::min(weights.least, default_weight_)};
}

double PairList::Happiness(Members group) const {
  double sum = 2 * Within(group).sum;
  for (const int member : group) sum += diagonal_[member];
  return sum / static_cast<double>(group.size() * group.size());
}

double PairList::WorstPair(Members group) const { return Within(group).least; }

Members PairList::ListedPartners(int member) const {
  return {partners_.data() + starts_[member], partners_.data() + starts_[member + 1]};
}

}  // namespace partita
