#pragma once

#include <optional>

#include "core/problem/matrix.h"
#include "core/problem/shape.h"

namespace partita::solve {

// The best partition for MoM if the matrix is transitive: W_ij >= min(W_ik, W_kj) for all
// different i, j and k. Returns nothing otherwise.
//
// Method: in the order that Prim's maximum spanning tree reaches the members, those joined at any
//         threshold form runs. Bisects for the highest threshold whose runs can be cut into groups.
// Cost:   O(n^2) time, O(n) memory.
std::optional<Partition> SolveTransitive(const Matrix& weights, const Shape& shape);

}  // namespace partita::solve
