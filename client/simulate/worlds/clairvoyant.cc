#include "client/simulate/worlds/clairvoyant.h"

#include <algorithm>
#include <bit>
#include <limits>

namespace partita::worlds {

PoolWorth WorthOf(const RatingWorld& world, const std::vector<int>& pool,
                  const std::vector<int>& sizes) {
  constexpr double kNever = -std::numeric_limits<double>::infinity();
  const unsigned everyone = (1U << pool.size()) - 1;
  // By size, every group as a set of bits, with its total.
  std::vector<std::vector<std::pair<unsigned, double>>> groups(pool.size() + 1);
  for (unsigned set = 1; set <= everyone; ++set) {
    if (std::count(sizes.begin(), sizes.end(), std::popcount(set)) == 0) continue;
    std::vector<int> group;
    for (unsigned rest = set; rest != 0; rest &= rest - 1)
      group.push_back(pool[std::countr_zero(rest)]);
    groups[group.size()].emplace_back(set,
                                      world.Happiness(group) * static_cast<double>(group.size()));
  }
  PoolWorth worth;
  std::vector<double> best(everyone + 1, kNever);
  best[0] = 0;
  int seated = 0;
  for (const int size : sizes) {
    for (const auto& [set, total] : groups[size])
      worth.random += total / static_cast<double>(groups[size].size());
    for (unsigned taken = 0; taken <= everyone; ++taken) {
      if (std::popcount(taken) != seated) continue;
      for (const auto& [set, total] : groups[size]) {
        if ((taken & set) == 0)
          best[taken | set] = std::max(best[taken | set], best[taken] + total);
      }
    }
    seated += size;
  }
  worth.best = best[everyone];
  return worth;
}

}  // namespace partita::worlds
