#include "core/learn/strategies/strategy.h"

#include "core/learn/models/low_rank/low_rank_model.h"
#include "core/learn/models/score/score_model.h"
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

Model Strategy::ModelFor(const Settings& settings) const {
  return settings.model == ModelKind::kLowRank ? FitLowRankModel : FitScoreModel;
}

EstimatePtr Fit(const Record& record, const StopSignal& stop) {
  return Fit(record, record.ratings.Current(), stop);
}

EstimatePtr Fit(const Record& record, std::span<const int> positions, const StopSignal& stop) {
  const Model model = Strategy::For(record.settings).ModelFor(record.settings);
  return model(TrainingSet(record, positions), record, stop);
}

}  // namespace partita::learn
