// What choosing groups for happiness has gained, measured against the holdout. It rests on no
// model: chance alone decided which pools were in the holdout, so the difference in their ratings
// is the gain.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "core/learn/data/record.h"
#include "core/learn/validation/regression.h"

namespace partita::learn {

// Method: a pool counts as one observation, since its ratings may all err together. The difference
//         is adjusted for how its raters had rated, and its members had been rated, in earlier
//         rounds. That cannot bias it, and takes out much of the noise. Wild ratings are left out.
// Cost:   sorting the ratings.
class HoldoutComparison {
 public:
  explicit HoldoutComparison(const Record& record);

  // The gain for one rating, over the rounds up to `last_round`. It is nothing until each side has
  // a few pools with ratings.
  std::optional<Interval> GainUpTo(int64_t last_round) const;

 private:
  std::vector<RegressionPoint> pools_;  // In order of round.
  std::vector<int64_t> rounds_;
};

// The gain over all rounds, or nothing if the session has no holdout.
std::optional<Interval> MeasureGain(const Record& record);

inline bool ShowsHarm(const std::optional<Interval>& gain) { return gain && gain->high < 0; }

}  // namespace partita::learn
