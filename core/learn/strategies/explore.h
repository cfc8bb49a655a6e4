#pragma once

#include "core/learn/strategies/strategy.h"

namespace partita::learn {

// Random groups within the constraints. With a joint fit they teach almost as much as groups
// designed to, and they need no fit to propose.
class Explore final : public Strategy {
 public:
  bool IsRandom(const RoundContext& /*context*/) const override { return true; }
  absl::StatusOr<Grouping> Propose(const RoundContext& context, const Pool& pool,
                                   Random& random) const override;
};

}  // namespace partita::learn
