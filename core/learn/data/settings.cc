#include "core/learn/data/settings.h"

#include <algorithm>
#include <cmath>

#include "base/errors.h"
#include "base/status_macros.h"
#include "core/problem/problem.h"

namespace partita::learn {
namespace {

// Unless the settings say otherwise, scores within this share of the mean score count as tied.
constexpr double kDefaultToleranceShare = 0.05;

absl::Status Require(bool holds, const char* field, double value, const char* rule) {
  if (holds) return absl::OkStatus();
  return Invalid("config.", field, " is ", value, ": it must be ", rule);
}

}  // namespace

double Settings::ToleranceAt(double mean_score) const {
  return tolerance.value_or(kDefaultToleranceShare * std::abs(mean_score));
}

int Settings::GroupSizeFor(size_t members) const {
  if (group_count == 0) return group_size;
  return std::clamp(UsualRules().ShapeFor(static_cast<int>(members)).largest, 2, kLargestGroupSize);
}

bool Settings::FitOneGroup(size_t members) const {
  const Rules rules = UsualRules();
  const auto count = static_cast<int>(members);
  return rules.counts_groups() ? rules.ShapeFor(count).groups <= 1 : count <= group_size;
}

double Settings::HalfLives(int64_t from, int64_t to) const {
  return half_life ? static_cast<double>(to - from) / absl::ToDoubleMicroseconds(*half_life) : 0;
}

absl::Status CheckRanges(const Settings& settings) {
  if (settings.group_count == 0)
    RETURN_IF_ERROR(CheckGroupSize("config.group_size", settings.group_size));
  RETURN_IF_ERROR(
      Require(settings.group_count >= 0, "group_count", settings.group_count, "at least 1"));
  if (settings.group_count > 0 && settings.group_size != 0)
    return Invalid("give only one of config.group_size and config.group_count");
  RETURN_IF_ERROR(
      Require(settings.avoid_repeats >= 0 && settings.avoid_repeats <= kMostRememberedRounds,
              "avoid_repeats", settings.avoid_repeats, "from 0 to 1000"));
  const double tolerance = settings.tolerance.value_or(1);
  RETURN_IF_ERROR(Require(tolerance > 0 && std::isfinite(tolerance), "tolerance", tolerance,
                          "finite and above 0"));
  RETURN_IF_ERROR(Require(settings.delta > 0 && settings.delta < 1, "delta", settings.delta,
                          "between 0 and 1"));
  RETURN_IF_ERROR(Require(settings.max_shortfall > 0 && settings.max_shortfall < 1, "max_shortfall",
                          settings.max_shortfall, "between 0 and 1"));
  RETURN_IF_ERROR(Require(settings.holdout >= 0 && settings.holdout <= 1, "holdout",
                          settings.holdout, "from 0 to 1"));
  const double bound = settings.noise_bound.value_or(0);
  RETURN_IF_ERROR(Require(bound >= 0 && bound <= 1e30, "noise_bound", bound, "from 0 to 1e30"));
  const double half_life = absl::ToDoubleSeconds(settings.half_life.value_or(absl::Seconds(1)));
  return Require(half_life >= 1e-6, "half_life", half_life, "a positive duration");
}

}  // namespace partita::learn
