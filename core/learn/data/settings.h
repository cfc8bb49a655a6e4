#pragma once

#include <cstdint>
#include <optional>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "core/problem/objective.h"

namespace partita::learn {

enum class ModelKind { kScores, kLowRank };
enum class StrategyKind { kExplore, kLearnOrder, kEarn };

// How a session learns. proto/partita/v1/session.proto explains each field to users.
struct Settings {
  int group_size = 0;
  Objective objective = Objective::kAoA;
  Remainder remainder = Remainder::kUneven;
  StrategyKind strategy = StrategyKind::kExplore;
  ModelKind model = ModelKind::kScores;
  std::optional<double> tolerance;  // Unset: 5% of the mean score.
  double delta = 0.05;
  double max_shortfall = 0.1;
  std::optional<double> noise_bound;
  uint64_t seed = 0;
  bool open_roster = false;
  std::optional<absl::Duration> half_life;

  // The tolerance in force when the mean score is `mean_score`.
  double ToleranceAt(double mean_score) const;
};

// Returns InvalidArgument, naming the field of `config`, for a value out of range.
absl::Status CheckRanges(const Settings& settings);

}  // namespace partita::learn
