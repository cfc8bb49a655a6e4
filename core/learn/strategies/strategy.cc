#include "core/learn/strategies/strategy.h"

#include "core/learn/strategies/earn.h"
#include "core/learn/strategies/explore.h"
#include "core/learn/strategies/learn_order.h"

namespace partita::learn {

const Strategy& Strategy::For(const Settings& settings) {
  static const Explore kExplore;
  static const LearnOrder kLearnOrder;
  static const Earn kEarn;
  switch (settings.strategy) {
    case StrategyKind::kLearnOrder:
      return kLearnOrder;
    case StrategyKind::kEarn:
      return kEarn;
    case StrategyKind::kExplore:
      break;
  }
  return kExplore;
}

}  // namespace partita::learn
