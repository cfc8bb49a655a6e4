// The list of models. Everything outside core/learn/models reaches a model through this file, and
// asks its entry what it can do rather than which one it is.
//
// docs/architecture.md has the recipe for adding one.
#pragma once

#include <span>

#include "core/learn/estimate/estimate.h"

namespace partita::learn {

struct Model {
  // Fits `data`, which comes from `record` and may be empty. The result depends on nothing else,
  // unless `stop` cuts the fit short.
  using FitFunction = EstimatePtr (*)(const TrainingSet& data, const Record& record,
                                      const StopSignal& stop);

  ModelKind kind;
  const char* stored_name;  // Names it in the stored settings, so it must never change.
  FitFunction fit;

  // Between refits, proposals come from online updates. A refit is due once the ratings have grown
  // by this share: the first figure applies to short histories and the second to long ones.
  double early_refit_growth;
  double refit_growth;

  // A call waits for a fit only up to this many seats, where a seat is one member of one rated
  // group. A fit of that size takes a few tenths of a second.
  int64_t most_seats_to_wait_for = 0;

  // Whether a write may wait for a fit, so that its reply has the session's exact state.
  bool writes_wait_for_fit = true;

  // With fewer ratings than this for each member, the estimate's doubt is mostly its prior's, and
  // its forecast of the rounds to go can be ten times too low.
  int fewest_ratings_each_to_forecast = 0;

  // A session on another model is advised to switch when this one predicts clearly better. It is
  // tried only with this many ratings for each member, and up to this many in all, which bounds
  // the cost of the trial. `advice` is then the sentence for the session's summary.
  int fewest_ratings_each_to_try = 0;
  int most_ratings_to_try = 0;
  const char* advice = "";
};

// The models that a session can name, in the order of ModelKind.
std::span<const Model> AllModels();

// The model that reads a session's feedback. That is the one that the settings name, except that
// the LearnOrder experiment has an estimator of its own.
const Model& ModelFor(const Settings& settings);

// The estimate from all the record's current ratings, by the model that its settings call for.
EstimatePtr Fit(const Record& record, const StopSignal& stop = {});

// The estimate from the ratings at `positions` of the record's log alone.
EstimatePtr Fit(const Record& record, std::span<const int> positions, const StopSignal& stop);

}  // namespace partita::learn
