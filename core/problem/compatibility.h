// How well each pair of members gets along: the symmetric matrix W, however it is held.
#pragma once

#include <memory>
#include <vector>

#include "core/problem/group_evaluator.h"

namespace partita {

// The sum and the least of some weights.
struct Weights {
  double sum = 0;
  double least = kInfinity;

  void Add(double weight) {
    sum += weight;
    least = weight < least ? weight : least;
  }
};

// A group's happiness is the mean of W over all its ordered pairs, each member with themselves
// included. Its worst pair is the least weight between two different members.
class Compatibility : public GroupEvaluator {
 public:
  virtual double At(int i, int j) const = 0;

  // The same weights among `members` only, who are renumbered in that order.
  virtual std::shared_ptr<const Compatibility> Among(Members members) const = 0;

  // For each member, the sum of their weights to all the others; and the sum of those sums.
  virtual std::vector<double> OffDiagonalRowSums() const = 0;
  double OffDiagonalSum() const;

  // For each member, upper bounds on the sum and on the least of their `count` best weights to
  // others. `count` must be at least 1, and less than size().
  virtual std::vector<Weights> BestPartners(int count) const = 0;

  // The weights from `member` to everyone in `group` except `skipped`.
  virtual Weights Towards(int member, Members group, int skipped) const;

  // The partners that a search should try first for `member`, where the input singles some out.
  virtual Members ListedPartners(int /*member*/) const { return {}; }

  double Happiness(Members group) const override;
  double WorstPair(Members group) const override;
  double Ceiling() const override;
  double Cost(int group_size) const override;
  const Compatibility* pairwise() const final { return this; }
};

using CompatibilityPtr = std::shared_ptr<const Compatibility>;

}  // namespace partita
