#include "core/learn/models/registry.h"

#include "core/learn/models/adaptive/adaptive_model.h"
#include "core/learn/models/low_rank/low_rank_model.h"
#include "core/learn/models/path/path_model.h"
#include "core/learn/models/score/score_model.h"

namespace partita::learn {
namespace {

constexpr Model kModels[] = {
    // Early fits of scores know little in any case, so they can be far apart.
    {.kind = ModelKind::kScores,
     .stored_name = "scores",
     .fit = FitScoreModel,
     .early_refit_growth = 0.5,
     .refit_growth = 0.25,
     .most_seats_to_wait_for = 1'000'000},
    // Only a refit can raise the rank, so refits are frequent.
    {.kind = ModelKind::kLowRank,
     .stored_name = "low_rank",
     .fit = FitLowRankModel,
     .early_refit_growth = 0.05,
     .refit_growth = 0.05,
     .most_seats_to_wait_for = 12'000,
     .fewest_ratings_each_to_forecast = 2,
     .fewest_ratings_each_to_try = 4,
     .most_ratings_to_try = 500'000,
     .advice = "One score a member does not fit this feedback: the low-rank model predicts it "
               "clearly better."},
    // Only a refit can find a new effect, but online updates follow the members well.
    {.kind = ModelKind::kAdaptive,
     .stored_name = "adaptive",
     .fit = FitAdaptiveModel,
     .early_refit_growth = 0.1,
     .refit_growth = 0.1,
     .most_seats_to_wait_for = 30'000,
     .writes_wait_for_fit = false,
     .fewest_ratings_each_to_forecast = 2,
     .fewest_ratings_each_to_try = 1,
     .most_ratings_to_try = 500'000,
     .advice = "The adaptive model predicts this feedback clearly better; switching to it keeps "
               "all the feedback."},
};

constexpr Model WithEstimator(Model model, Model::FitFunction fit) {
  model.fit = fit;
  return model;
}

constexpr Model kPathModel = WithEstimator(kModels[0], FitPathModel);

}  // namespace

std::span<const Model> AllModels() { return kModels; }

const Model& ModelFor(const Settings& settings) {
  if (settings.strategy == StrategyKind::kLearnOrder) return kPathModel;
  return kModels[static_cast<int>(settings.model)];
}

EstimatePtr Fit(const Record& record, const StopSignal& stop) {
  return Fit(record, record.ratings.Current(), stop);
}

EstimatePtr Fit(const Record& record, std::span<const int> positions, const StopSignal& stop) {
  return ModelFor(record.settings).fit(TrainingSet(record, positions), record, stop);
}

}  // namespace partita::learn
