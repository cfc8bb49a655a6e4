#pragma once

#include "core/learn/strategies/strategy.h"

namespace partita::learn {

// The paper's algorithm: goes round the plays of a LearnOrderPlan, always proposing one that has
// had the least feedback, so a play whose feedback never came is proposed again.
class LearnOrder final : public Strategy {
 public:
  static constexpr size_t kLargestRoster = 1000;

  bool needs_ratings() const override { return true; }
  absl::Status CheckUsable(const Settings& settings, size_t roster) const override;
  absl::Status CheckFlexible(absl::string_view action) const override;
  absl::StatusOr<Grouping> Propose(const RoundContext& context, const Pool& pool,
                                   Random& random) const override;
};

}  // namespace partita::learn
