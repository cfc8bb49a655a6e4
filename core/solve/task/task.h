// A problem as the solving methods see it, after it has been settled who is placed.
#pragma once

#include "core/problem/group_rules.h"
#include "core/problem/objective.h"
#include "core/problem/parties.h"
#include "core/problem/shape.h"

namespace partita::solve {

// Every member of a task is placed. The task owns nothing that it refers to.
struct Task {
  // The evaluator as pairwise weights, for the methods that need those.
  const Compatibility& weights() const { return *evaluator.pairwise(); }

  // Whether `partition`, which must hold every member once, keeps every constraint.
  bool Allows(const Partition& partition) const {
    return parties.Allows(partition) && (group_rules == nullptr || group_rules->Allows(partition));
  }

  const GroupEvaluator& evaluator;
  Objective objective;
  Shape shape;
  const Parties& parties;

  // It is set when the groups are not interchangeable, or have rules on who is in them together.
  // Group g of a partition is then slot g, and may be empty. `shape` gives only the number of slots
  // and the range of their sizes.
  const GroupRules* group_rules = nullptr;
};

// How a search for any partition with some property ended.
enum class Verdict { kFound, kImpossible, kUnknown };

struct SearchResult {
  Verdict verdict = Verdict::kUnknown;
  Partition partition;  // It is set if one was found.
};

}  // namespace partita::solve
