// Finds out whether another model would predict a session's feedback better than its own does.
#pragma once

#include <optional>

#include "base/stop_signal.h"
#include "core/learn/data/record.h"

namespace partita::learn {

// Returns the model that predicts the latest fifth of the feedback best, if it clearly beats the
// session's own.
//
// Method: a paired test of the models' squared errors on a ValidationSplit.
// Cost:   one fit of each model that the registry allows on a record of this size.
std::optional<ModelKind> SuggestModel(const Record& record, const StopSignal& stop = {});

}  // namespace partita::learn
