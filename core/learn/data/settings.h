// How a session learns. proto/partita/v1/session.proto explains each field to users.
#pragma once

#include <cstdint>
#include <optional>

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "core/problem/objective.h"
#include "core/problem/problem.h"
#include "core/problem/shape.h"

namespace partita::learn {

// Like the enums of core/problem, these list their values in the order of the API's.
enum class ModelKind { kScores, kLowRank, kAdaptive };
enum class StrategyKind { kExplore, kLearnOrder, kEarn };

inline constexpr int kMostRememberedRounds = 1000;

struct Settings {
  int group_size = 0;
  Objective objective = Objective::kAoA;
  Remainder remainder = Remainder::kUneven;
  StrategyKind strategy = StrategyKind::kExplore;
  ModelKind model = ModelKind::kScores;
  std::optional<double> tolerance;  // When unset, ToleranceAt derives it from the mean score.
  double delta = 0.05;
  double max_shortfall = 0.1;
  std::optional<double> noise_bound;
  uint64_t seed = 0;
  bool open_roster = false;
  std::optional<absl::Duration> half_life;
  double holdout = 0;
  int group_count = 0;  // It takes the place of group_size, which is then 0.
  int avoid_repeats = 0;
  bool take_turns = false;

  // The rules for a pool that has no shape or constraints of its own.
  Rules UsualRules() const {
    return {.group_size = group_size, .remainder = remainder, .group_count = group_count};
  }

  // The size that groups of so many people are meant to have.
  int GroupSizeFor(size_t members) const;

  // Whether so many people form no more than one group, so that there is nothing to decide.
  bool FitOneGroup(size_t members) const;

  // The tolerance in force when the mean score is `mean_score`.
  double ToleranceAt(double mean_score) const;

  // How many half-lives pass between two times in microseconds, or 0 without a half-life.
  double HalfLives(int64_t from, int64_t to) const;

  // Calls `visit(name, field)` for each field. The name is the field's in SessionConfig and in the
  // stored JSON, and both conversions are driven by this list.
  void ForEachField(auto visit) {
    visit("group_size", group_size);
    visit("objective", objective);
    visit("remainder", remainder);
    visit("strategy", strategy);
    visit("model", model);
    visit("tolerance", tolerance);
    visit("delta", delta);
    visit("max_shortfall", max_shortfall);
    visit("noise_bound", noise_bound);
    visit("seed", seed);
    visit("open_roster", open_roster);
    visit("half_life", half_life);
    visit("holdout", holdout);
    visit("group_count", group_count);
    visit("avoid_repeats", avoid_repeats);
    visit("take_turns", take_turns);
  }
};

// Returns InvalidArgument, naming the field of `config`, for a value out of range.
absl::Status CheckRanges(const Settings& settings);

}  // namespace partita::learn
