// How well each pair of members gets along: the symmetric matrix W, however it is held.
#pragma once

#include <limits>
#include <memory>
#include <span>
#include <vector>

namespace partita {

// Members are numbered from 0.
using Group = std::vector<int>;
using Partition = std::vector<Group>;
using Members = std::span<const int>;

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

// The sum and the least of some weights.
struct Weights {
  double sum = 0;
  double least = kInfinity;

  void Add(double weight) {
    sum += weight;
    least = weight < least ? weight : least;
  }
};

// Immutable, and so thread-safe.
class Compatibility {
 public:
  virtual ~Compatibility() = default;

  virtual int size() const = 0;
  virtual double At(int i, int j) const = 0;

  // The same weights among `members` only, renumbered in that order.
  virtual std::shared_ptr<const Compatibility> Among(Members members) const = 0;

  // The sum of W over all ordered pairs of two different members.
  virtual double OffDiagonalSum() const = 0;

  // For each member, upper bounds on the sum and the least of their `count` best weights to
  // others. Needs 1 <= count < size().
  virtual std::vector<Weights> BestPartners(int count) const = 0;

  // The mean of W over all ordered pairs of `group`, the diagonal included.
  virtual double Happiness(Members group) const;

  // The least weight between two different members of `group`.
  virtual double WorstPair(Members group) const;

  // The weights from `member` to everyone in `group` but `skipped`.
  virtual Weights Towards(int member, Members group, int skipped) const;

  // Partners that a search should try first for `member`, where the input singles some out.
  virtual Members ListedPartners(int /*member*/) const { return {}; }

  // The scores s if W_ij = s_i * s_j, otherwise null.
  virtual const std::vector<double>* scores() const { return nullptr; }
};

using CompatibilityPtr = std::shared_ptr<const Compatibility>;

}  // namespace partita
