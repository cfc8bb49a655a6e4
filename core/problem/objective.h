// The ways to say how good a partition is. Higher is better for all of them.
#pragma once

#include <cstdint>

#include "core/problem/compatibility.h"
#include "core/problem/shape.h"

namespace partita {

// The names are the paper's: A is for average, and M for minimum, over groups and then over pairs.
enum class Objective {
  kAoA,        // The mean over groups of their happiness.
  kMoM,        // The worst pair in any group.
  kAoM,        // The mean over groups of their worst pair.
  kMoA,        // The happiness of the least happy group.
  kPerMember,  // The mean over members of their group's happiness.
};

// Whether a group counts by its worst pair, rather than by its happiness.
constexpr bool JudgesWorstPair(Objective objective) {
  return objective == Objective::kMoM || objective == Objective::kAoM;
}

// Whether a partition counts by its worst group, rather than by the mean of all.
constexpr bool JudgesWorstGroup(Objective objective) {
  return objective == Objective::kMoM || objective == Objective::kMoA;
}

// Whether a partition counts by some mean of its groups' happiness.
constexpr bool JudgesMeanHappiness(Objective objective) {
  return !JudgesWorstPair(objective) && !JudgesWorstGroup(objective);
}

// How much a group of this size counts in a partition's value. An empty group counts for nothing,
// and so does a group of one where pairs are judged.
constexpr int GroupWeight(Objective objective, size_t size) {
  if (objective == Objective::kPerMember) return static_cast<int>(size);
  return size >= (JudgesWorstPair(objective) ? 2 : 1) ? 1 : 0;
}

// The group's happiness or its worst pair, as the objective asks; 0 if it counts for nothing.
inline double GroupValue(const GroupEvaluator& evaluator, Objective objective, Members group) {
  if (GroupWeight(objective, group.size()) == 0) return 0;
  return JudgesWorstPair(objective) ? evaluator.WorstPair(group) : evaluator.Happiness(group);
}

// The value of `partition`, which is 0 if no group counts.
double Value(const GroupEvaluator& evaluator, Objective objective, const Partition& partition);

// What a uniformly random partition into groups of these sizes is worth on average. It is exact for
// mean happiness under pairwise weights, and otherwise the mean of up to 200 seeded shuffles.
double RandomValue(const GroupEvaluator& evaluator, Objective objective,
                   const std::vector<int>& sizes, uint64_t seed);

// Folds the values of groups, or of whole sets of groups, into the value of all of them together.
class ValueFold {
 public:
  explicit ValueFold(Objective objective) : objective_(objective) {}

  // `weight` is the group's GroupWeight, or the total of a set's.
  void Add(double value, double weight);
  double value() const;

 private:
  Objective objective_;
  Weights values_;
  double weight_ = 0;
};

}  // namespace partita
