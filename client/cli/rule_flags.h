// The flags that say who takes part in a call, which groups may form, and under which rules.
//
// Some name a column, as `--spread role` does. That is a column of the roster file that the command
// was given or, without one, an attribute that the session has stored.
#pragma once

#include <optional>

#include "client/cli/common_flags.h"

namespace partita::cli {

struct GroupingRules {
  // Sets the fields of the same names.
  template <typename Request>
  void MoveInto(Request& request) {
    if constexpr (requires { request.pools(); }) request.mutable_pools()->Swap(&pools);
    request.mutable_constraints()->Swap(&constraints);
    if (candidates) request.mutable_candidates()->Swap(&*candidates);
  }

  google::protobuf::RepeatedPtrField<v1::Pool> pools;
  v1::Constraints constraints;
  std::optional<v1::Candidates> candidates;
};

// Constraints between members who are named by their ids.
Flags ConstraintFlags();
absl::StatusOr<v1::Constraints> ConstraintsFrom(Context& context);

// For `solve`. The rules have one pool, which holds those of `members` who are present.
Flags RuleFlags();
absl::StatusOr<GroupingRules> RulesForSolve(Context& context, const files::Ids& members);

// For the commands that group a session's members. No pool stands for the whole roster.
Flags SessionRuleFlags();
absl::StatusOr<GroupingRules> RulesForSession(Context& context);

}  // namespace partita::cli
