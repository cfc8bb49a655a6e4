// The first step of every solve: it settles who waits, and finds one partition that keeps the
// rules.
#pragma once

#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "base/random.h"
#include "base/stop_signal.h"
#include "core/problem/group_rules.h"
#include "core/problem/parties.h"

namespace partita::solve {

// Who is placed, and in groups of which sizes. Weights have no say in either.
struct FeasibleStart {
  // Turns a grouping of the placed members into an answer: it gives them their own numbers again,
  // lists who waits, and leaves out the empty slots.
  Grouping Complete(Grouping grouping, const Rules& rules) const;

  std::vector<int> placed;  // Ascending. The fields below number members by position in this.
  std::vector<Unplaced> unplaced;
  Shape shape;
  Parties parties{0};
  std::optional<GroupRules> group_rules;  // It is set if the task needs one; see Task.
  Partition feasible;                     // Keeps the constraints; empty if there are none.
};

// The error for constraints that may be possible, but for which no partition was found in time.
absl::Status NoneFound();

// Settles the seating of `members` people. Those who wait are the last in order who can.
//
// The sizes are the usual ones (Shape::Usual) if the parties pack into them. Otherwise they are
// any from 2 to the capacity, in as few groups as will do.
//
// Errors, by reason: InvalidArgument CONSTRAINTS_CONTRADICT; FailedPrecondition
// CONSTRAINTS_IMPOSSIBLE when no partition can keep them; DeadlineExceeded NONE_FOUND_IN_TIME.
absl::StatusOr<FeasibleStart> ChooseFeasibleStart(int members, const Rules& rules,
                                                  const StopSignal& stop, Random& random);

}  // namespace partita::solve
