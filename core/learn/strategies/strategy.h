// What to propose next.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/learn/estimate/estimate.h"
#include "core/problem/problem.h"

namespace partita::learn {

// People who may be grouped together. The rules number them by position in `members`.
struct Pool {
  std::vector<int> members;  // Those last in order are the first to wait.
  Rules rules;
};

struct RoundContext {
  const Record& record;      // It may have only the settings, unless the strategy asks for more.
  const Estimate* estimate;  // Set if the strategy asks for it.
  int64_t round;             // From 1.
  StopSignal stop;
};

// Strategies hold no state: a proposal depends on the record, the round's number and the pool.
class Strategy {
 public:
  // The strategy that the settings name.
  static const Strategy& For(const Settings& settings);

  virtual ~Strategy() = default;

  // Returns InvalidArgument if it cannot work with these settings on a roster of this size.
  virtual absl::Status CheckUsable(const Settings& /*settings*/, size_t /*roster*/) const {
    return absl::OkStatus();
  }

  // Returns FailedPrecondition, explaining that `action` is ruled out, if it has to choose every
  // group of a fixed roster itself.
  virtual absl::Status CheckFlexible(absl::string_view /*action*/) const {
    return absl::OkStatus();
  }

  virtual bool needs_estimate() const { return false; }

  // Whether it reads the record's roster and ratings itself.
  virtual bool needs_ratings() const { return false; }

  // Whether feedback will have no say in the groups that it proposes.
  virtual bool IsRandom(const RoundContext& /*context*/) const { return false; }

  // Groups of the pool's members, in the session's numbering. Only who is where is set.
  virtual absl::StatusOr<Grouping> Propose(const RoundContext& context, const Pool& pool,
                                           Random& random) const = 0;
};

}  // namespace partita::learn
