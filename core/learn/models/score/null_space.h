#pragma once

#include <vector>

#include "core/learn/data/training_set.h"

namespace partita::learn {

// Looks for a change to the scores that would leave every rated group's total as it is, and so that
// no amount of such feedback could reveal. With one driver in every car, for instance, all drivers
// could be higher and all riders lower.
//
// Returns such a change by row, with entries of about 1 or more where it is not 0; or nothing if
// there is none, or if the search was cut short.
//
// Method: removes from a random vector all that the groups can see, by conjugate gradients.
// Cost:   about twenty passes over well mixed groups, and at most two hundred.
std::vector<double> FindNullDirection(const TrainingSet& data);

}  // namespace partita::learn
