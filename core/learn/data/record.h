#pragma once

#include <cstdint>
#include <vector>

#include "core/learn/data/attributes.h"
#include "core/learn/data/rating_log.h"
#include "core/learn/data/settings.h"

namespace partita::learn {

// Everything that a session's estimates are derived from.
struct Record {
  Settings settings;
  // By member, those who left included: a hash of their id. Fits order members and seed their
  // randomness by it, so that nothing depends on who joined first.
  std::vector<uint64_t> keys;
  std::vector<int> roster;  // The members who are still here, ascending.
  RatingLog ratings;
  AttributeTablePtr attributes = std::make_shared<AttributeTable>();

  // A hash of a set of members, whatever their order.
  uint64_t KeyOf(Members group) const;

  // The positions of the current ratings, by the time that their groups met.
  std::vector<int> InOrderOfTime() const;
};

}  // namespace partita::learn
