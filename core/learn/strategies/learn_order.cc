#include "core/learn/strategies/learn_order.h"

#include <algorithm>
#include <limits>

#include "absl/container/flat_hash_map.h"
#include "base/errors.h"
#include "core/learn/models/path/learn_order_plan.h"

namespace partita::learn {
namespace {

Grouping GroupingOf(const std::vector<int>& order, const Shape& shape, const Record& record) {
  Grouping grouping{.groups = shape.Cut(order)};
  for (size_t at = shape.members; at < order.size(); ++at) {
    grouping.unplaced.push_back({order[at], ReasonToWait(record.settings.remainder)});
  }
  Renumber(record.roster, grouping);
  return grouping;
}

}  // namespace

absl::Status LearnOrder::CheckUsable(const Settings& settings, size_t roster) const {
  constexpr char kName[] = "STRATEGY_LEARN_ORDER";
  if (!settings.noise_bound) {
    return Invalid("config.noise_bound is required by ", kName,
                   ": give the most that a rating can differ from the true happiness");
  }
  for (const auto& [field, is_set] : {std::pair("holdout", settings.holdout > 0),
                                      {"group_count", settings.group_count > 0},
                                      {"remainder", settings.remainder == Remainder::kLargerGroups},
                                      {"avoid_repeats", settings.avoid_repeats > 0},
                                      {"take_turns", settings.take_turns}}) {
    if (is_set) return Invalid("config.", field, ": ", kName, " must choose every group itself");
  }
  if (settings.open_roster) return Invalid("config.open_roster: ", kName, " needs a fixed roster");
  if (settings.half_life)
    return Invalid("config.half_life: ", kName, " needs scores that do not change");
  if (settings.model != ModelKind::kScores)
    return Invalid("config.model: ", kName, " needs MODEL_SCORES");
  if (roster > kLargestRoster) {
    return Invalid("members: ", kName, " takes at most ", kLargestRoster, " members, not ", roster);
  }
  return absl::OkStatus();
}

absl::Status LearnOrder::CheckFlexible(absl::string_view action) const {
  return WithReason(
      absl::FailedPreconditionError(absl::StrCat(
          "STRATEGY_LEARN_ORDER needs its fixed roster, all present and free to be grouped in "
          "any way, so it rules out ",
          action, "; use STRATEGY_EXPLORE or STRATEGY_EARN for that")),
      "FIXED_ROSTER");
}

absl::StatusOr<Grouping> LearnOrder::Propose(const RoundContext& context, const Pool& /*pool*/,
                                             Random& /*random*/) const {
  const Record& record = context.record;
  const LearnOrderPlan plan(static_cast<int>(record.roster.size()), record.settings);
  if (plan.plays().empty()) return GroupingOf(Range(record.roster.size()), plan.shape(), record);
  absl::flat_hash_map<uint64_t, int> ratings;
  for (const int at : record.ratings.Current()) ++ratings[record.KeyOf(record.ratings[at].members)];
  Grouping neediest;
  int fewest = std::numeric_limits<int>::max();
  for (size_t i = 0; i < plan.plays().size(); ++i) {
    const LearnOrderPlan::Play& play = plan.plays()[(context.round - 1 + i) % plan.plays().size()];
    const Grouping grouping = GroupingOf(play.order, plan.shape(), record);
    for (int g = 0; g < play.measured_groups; ++g) {
      const int count = ratings[record.KeyOf(grouping.groups[g])];
      if (count >= fewest) continue;
      fewest = count;
      neediest = grouping;
    }
  }
  return neediest;
}

}  // namespace partita::learn
