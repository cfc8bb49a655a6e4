#pragma once

#include "core/learn/strategies/strategy.h"

namespace partita::learn {

// The best groups under a draw from the posterior (Thompson sampling). Members about whom little is
// known move around, and so are learned; the others stay where they do the most good.
class Earn final : public Strategy {
 public:
  bool needs_estimate() const override { return true; }
  bool IsRandom(const RoundContext& context) const override;
  absl::StatusOr<Grouping> Propose(const RoundContext& context, const Pool& pool,
                                   Random& random) const override;
};

}  // namespace partita::learn
