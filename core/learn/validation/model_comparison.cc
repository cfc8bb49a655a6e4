#include "core/learn/validation/model_comparison.h"

#include <cmath>

#include "core/learn/data/robust_group_stats.h"
#include "core/learn/models/registry.h"
#include "core/learn/validation/validation_split.h"

namespace partita::learn {
namespace {

// A switch is not worth an operator's attention unless it removes this share of the error.
constexpr double kClearlyLessError = 0.02;

bool WorthTrying(const Model& model, const Record& record) {
  const int ratings = record.ratings.current();
  return model.kind != record.settings.model && ratings <= model.most_ratings_to_try &&
         ratings >= model.fewest_ratings_each_to_try * std::ssize(record.roster);
}

}  // namespace

std::optional<ModelKind> SuggestModel(const Record& record, const StopSignal& stop) {
  std::optional<ModelKind> best;
  for (const Model& model : AllModels()) {
    if (!WorthTrying(model, record)) continue;
    const ValidationSplit split(record);
    if (!split.usable()) break;
    const TrainingSet training = split.Training();
    const Model& present = AllModels()[static_cast<int>(best.value_or(record.settings.model))];
    const std::vector<double> own = split.PredictGroups(*present.fit(training, record, stop));
    const std::vector<double> other = split.PredictGroups(*model.fit(training, record, stop));
    const RobustGroupStats outcomes = SummariseGroups(split.test(), own);
    Moments lead;
    for (size_t g = 0; g < own.size(); ++g) {
      lead.Add(outcomes.weights[g] * (std::pow(outcomes.means[g] - own[g], 2) -
                                      std::pow(outcomes.means[g] - other[g], 2)));
    }
    if (lead.ZScore() > kSignificant &&
        outcomes.SquaredError(other) < (1 - kClearlyLessError) * outcomes.SquaredError(own)) {
      best = model.kind;
    }
  }
  return best;
}

}  // namespace partita::learn
