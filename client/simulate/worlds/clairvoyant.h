// What a pool is worth to someone who knows the world, found by enumeration.
#pragma once

#include <vector>

#include "client/simulate/worlds/rating_world.h"

namespace partita::worlds {

// Each is a sum of expected ratings over the pool's riders.
struct PoolWorth {
  double best = 0;
  double random = 0;
};

// The groups have these sizes, which add up to the pool's. Cost: exponential in that; twelve riders
// take a tenth of a millisecond.
PoolWorth WorthOf(const RatingWorld& world, const std::vector<int>& pool,
                  const std::vector<int>& sizes);

}  // namespace partita::worlds
