// The four ways to say how good a partition is. Higher is better for all of them.
#pragma once

#include <cstdint>

#include "core/problem/compatibility.h"
#include "core/problem/shape.h"

namespace partita {

enum class Objective {
  kAoA,  // The mean over groups of their happiness.
  kMoM,  // The worst pair in any group.
  kAoM,  // The mean over groups of their worst pair.
  kMoA,  // The happiness of the least happy group.
};

// Whether a group counts by its worst pair, rather than by its happiness.
constexpr bool JudgesWorstPair(Objective objective) {
  return objective == Objective::kMoM || objective == Objective::kAoM;
}

// Whether a partition counts by its worst group, rather than by the mean of all.
constexpr bool JudgesWorstGroup(Objective objective) {
  return objective == Objective::kMoM || objective == Objective::kMoA;
}

inline double GroupValue(const Compatibility& weights, Objective objective, Members group) {
  return JudgesWorstPair(objective) ? weights.WorstPair(group) : weights.Happiness(group);
}

// The value of `partition`; 0 if it has no groups.
double Value(const Compatibility& weights, Objective objective, const Partition& partition);

// What a uniformly random partition of this shape is worth on average: exact for AoA, and the mean
// of up to 200 seeded shuffles for the rest.
double RandomValue(const Compatibility& weights, Objective objective, const Shape& shape,
                   uint64_t seed);

// Folds the values of several sets of groups into the value of all those groups together.
class ValueFold {
 public:
  explicit ValueFold(Objective objective) : objective_(objective) {}

  void Add(double value, size_t groups = 1);
  double value() const;

 private:
  Objective objective_;
  Weights values_;
  double groups_ = 0;
};

}  // namespace partita
