// Answers by enumeration, from the definitions alone, and seeded problems to try them on.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "base/random.h"
#include "core/problem/problem.h"

namespace partita::testing {

inline constexpr Objective kObjectives[] = {Objective::kAoA, Objective::kMoM, Objective::kAoM,
                                            Objective::kMoA, Objective::kPerMember};

// Reads only Compatibility::At.
double ValueByDefinition(const Compatibility& weights, Objective objective,
                         const Partition& partition);

bool KeepsConstraints(const Constraints& constraints, const Partition& partition);

// The best value over all partitions of `members` into `groups` groups of `smallest` to `largest`
// that keep the constraints; nothing if there is none.
std::optional<double> BruteForce(const Problem& problem, const std::vector<int>& members,
                                 int groups, int smallest, int largest);

// The same, for everyone, in sizes that differ by at most one.
std::optional<double> BruteForce(const Problem& problem);

enum class Kind { kScores, kMatrix, kPairs, kVectors };
inline constexpr Kind kKinds[] = {Kind::kScores, Kind::kMatrix, Kind::kPairs, Kind::kVectors};

// With ties and zeros about half the time; with a diagonal and negative weights if the kind allows.
CompatibilityPtr RandomWeights(Kind kind, int members, Random& random);

// A few short lists of each sort. They may contradict each other.
Constraints RandomConstraints(int members, Random& random);

}  // namespace partita::testing
