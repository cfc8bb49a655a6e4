// Plays a world of riders against the learning core, as a backend would against the server.
#pragma once

#include <deque>
#include <optional>

#include "client/simulate/worlds/rating_world.h"
#include "core/learn/online/checkpointed_estimator.h"

namespace partita::testing {

// Each round, 120 riders come in pools. Three in five rate, by name, three rounds later.
struct Traffic {
  // Sums of expected ratings over the riders who were not in the holdout.
  struct Totals {
    double riders = 0;
    double delivered = 0;
    double best = 0;
    double random = 0;

    double Gain() const { return (delivered - random) / riders; }
    double Share() const { return (delivered - random) / (best - random); }
  };

  // The group size is the world's, and the settings' seed picks the world.
  Traffic(const std::string& world_name, learn::Settings settings, int rounds_to_play = 0);

  void Play(int count);

  // Over the rounds from `first` on.
  Totals Since(size_t first) const;

  // What the groups that `estimate` would serve for everyone truly gain over random ones, per
  // rider.
  double TrueGainOfServed(const learn::Estimate& estimate) const;

  worlds::RatingWorld world;
  learn::Record record;
  learn::CheckpointedEstimator estimator;
  Random random;
  std::deque<std::vector<learn::Rating>> late;
  std::vector<Totals> rounds;
};

}  // namespace partita::testing
