// The paper's partitions for scores. Each costs O(n log n) time and O(n) memory, and ignores
// constraints. docs/algorithms.md proves the claims below for shapes with fixed sizes.
#pragma once

#include <vector>

#include "core/problem/shape.h"

namespace partita::solve {

// Like with like: runs of the sorted order, with the smaller groups taking the highest scores.
// Optimal for AoA and AoM.
Partition Homophilous(const std::vector<double>& scores, const Shape& shape);

// The same for the mean over members. Runs of the sorted order are best there too, but which runs
// should be the short ones depends on the scores, and dynamic programming finds that out.
Partition HomophilousPerMember(const std::vector<double>& scores, const Shape& shape);

// The lowest score joins the highest ones, the next lowest the next highest, and so on, smaller
// groups first. Optimal for MoM, and for MoA in pairs.
Partition Heterophilous(const std::vector<double>& scores, const Shape& shape);

// Each member, from the highest score down, joins the group with room whose total is lowest for
// its size. With equal sizes its least group sum is at least half the best possible, so its MoA is
// at least a quarter.
Partition Greedy(const std::vector<double>& scores, const Shape& shape);

// Deals `order` out to the groups forwards, then backwards, and so on, so that each spans all of
// it.
Partition Snake(Members order, const Shape& shape);

}  // namespace partita::solve
