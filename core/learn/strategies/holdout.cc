#include "core/learn/strategies/holdout.h"

#include "base/random.h"

namespace partita::learn {

// The members count too, so that calls which are planned side by side get coins of their own.
bool InHoldout(const Settings& settings, int64_t round, Members members) {
  if (settings.holdout == 0) return false;
  uint64_t seed = Mix(~settings.seed, round);
  for (const int member : members) seed = Mix(seed, member);
  return Random(seed).Chance(settings.holdout);
}

}  // namespace partita::learn
