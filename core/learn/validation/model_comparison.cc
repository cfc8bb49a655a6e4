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
  // Each model can express what those before it can.
  return model.kind > record.settings.model && ratings <= model.most_ratings_to_try &&
         ratings >= model.fewest_ratings_each_to_try * std::ssize(record.roster);
}

// The ratings of one group count as one observation, since they may err together.
bool ClearlyBetter(const ValidationSplit& split, const std::vector<double>& predictions,
                   const std::vector<double>& to_beat) {
  const std::vector<double> weights = split.Weights(to_beat);
  Moments lead;
  double error_to_beat = 0;
  size_t n = 0;
  for (int g = 0; g < split.test().groups(); ++g) {
    double saved = 0;
    for (const TrainingSet::Example& seen : split.test().ExamplesOf(g)) {
      error_to_beat += weights[n] * std::pow(seen.happiness - to_beat[n], 2);
      saved += weights[n] * (std::pow(seen.happiness - to_beat[n], 2) -
                             std::pow(seen.happiness - predictions[n], 2));
      ++n;
    }
    lead.Add(saved);
  }
  return lead.ZScore() > kSignificant &&
         lead.mean() * lead.count() > kClearlyLessError * error_to_beat;
}

}  // namespace

std::optional<ModelKind> SuggestModel(const Record& record, const StopSignal& stop) {
  std::optional<ValidationSplit> split;
  std::optional<TrainingSet> training;
  std::optional<ModelKind> best;
  std::vector<double> to_beat;
  for (const Model& model : AllModels()) {
    if (!WorthTrying(model, record)) continue;
    if (!split) {
      if (!split.emplace(record).usable()) break;
      training = split->Training();
      to_beat = split->Predict(
          *AllModels()[static_cast<int>(record.settings.model)].fit(*training, record, stop));
    }
    std::vector<double> predictions = split->Predict(*model.fit(*training, record, stop));
    if (!ClearlyBetter(*split, predictions, to_beat)) continue;
    best = model.kind;
    to_beat = std::move(predictions);
  }
  return best;
}

}  // namespace partita::learn
