// What the solver needs to know about people: how good any one group of them would be.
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

class Compatibility;

// A group's happiness may be any function of who is in it. Most are a mean over pairs, and those
// derive from Compatibility, which lets the solver use faster methods and give tighter bounds.
//
// An evaluator is immutable, and so thread-safe.
class GroupEvaluator {
 public:
  virtual ~GroupEvaluator() = default;

  // How many members there are.
  virtual int size() const = 0;

  // The happiness of a group that is not empty, whatever the order of its members.
  virtual double Happiness(Members group) const = 0;

  // How well the worst-matched two of a group get along. Unless overridden, that is the least
  // happiness that any two of them would have as a group of their own.
  virtual double WorstPair(Members group) const;

  // A finite value that no group's happiness, and no worst pair, can exceed.
  virtual double Ceiling() const = 0;

  // About how many nanoseconds Happiness takes for a group of this size. Searches whose budget is
  // an amount of work are paced by it.
  virtual double Cost(int group_size) const = 0;

  // All the members in an order in which those who are alike lie close, or nothing if there is
  // none. A search starts from runs of it, or from groups that each span it, whichever is better.
  virtual std::vector<int> SimilarityOrder() const { return {}; }

  // Returns this evaluator if its happiness is a mean over pairs, and otherwise null.
  virtual const Compatibility* pairwise() const { return nullptr; }

  // Returns the scores s if each pair's compatibility is s_i * s_j, and otherwise null.
  virtual const std::vector<double>* scores() const { return nullptr; }
};

using EvaluatorPtr = std::shared_ptr<const GroupEvaluator>;

// The same evaluator among `members` only, who are renumbered in that order.
EvaluatorPtr Restrict(const EvaluatorPtr& evaluator, Members members);

}  // namespace partita
