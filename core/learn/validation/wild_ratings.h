// Which of a record's ratings the fits leave out, so that an operator can see them.
#pragma once

#include <span>
#include <vector>

#include "core/learn/data/record.h"
#include "core/learn/estimate/estimate.h"

namespace partita::learn {

// Of the ratings at `positions`, the positions of those that count for less than half because they
// are wild, ascending. robust_group_stats.h has the rule. It is applied to the estimate's
// predictions or, if that is null, to the median rating.
//
// Cost: sorting the ratings.
std::vector<int> WildAmong(const Record& record, std::span<const int> positions,
                           const Estimate* estimate);

}  // namespace partita::learn
