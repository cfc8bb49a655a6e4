// Weights whose best groups are close to those of an evaluator that is no sum over pairs.
#pragma once

#include "core/problem/matrix.h"

namespace partita::solve {

// A pair's weight is the happiness of a group of `size` that holds them and some typical others. If
// the evaluator is a sum over pairs after all, that differs from its weight only by each member's
// own part, which changes nothing among equal groups. There must be enough members for three
// groups.
//
// Cost: one evaluation for each pair.
Matrix PairwiseGuide(const GroupEvaluator& evaluator, int size);

}  // namespace partita::solve
