#include "tests/support/traffic.h"

#include <algorithm>

#include "client/simulate/worlds/clairvoyant.h"
#include "core/learn/strategies/explore.h"
#include "core/solve/solve.h"

namespace partita::testing {
namespace {

constexpr int kPresent = 120;
constexpr double kShareWhoRate = 0.6;
constexpr size_t kRoundsLate = 3;

}  // namespace

Traffic::Traffic(const std::string& world_name, learn::Settings settings, int rounds_to_play)
    : world(world_name, settings.seed),
      record{.settings = settings, .roster = Range(world.riders())},
      random(Mix(settings.seed, 5)) {
  record.settings.group_size = world.capacity();
  const auto table = std::make_shared<learn::AttributeTable>();
  for (const int rider : record.roster) {
    record.keys.push_back(Mix(rider, 1));
    learn::Attributes attributes;
    for (int a = 0; a < std::ssize(world.kAttributes) && world.has_attributes(); ++a)
      attributes.categories[world.kAttributes[a]] = world.Category(rider, a);
    table->Set(rider, attributes);
  }
  record.attributes = table;
  Play(rounds_to_play);
}

void Traffic::Play(int count) {
  const learn::Settings& settings = record.settings;
  for (const size_t end = rounds.size() + count; rounds.size() < end;) {
    Totals& totals = rounds.emplace_back();
    const learn::Strategy& strategy = learn::Strategy::For(settings);
    const learn::EstimatePtr estimate =
        strategy.needs_estimate() ? estimator.Follow(record) : nullptr;
    const learn::RoundContext context{record, estimate.get(), std::ssize(rounds)};
    late.emplace_back();
    for (int p = 0; const std::vector<int>& members : world.DrawPools(kPresent, random)) {
      const bool holdout = random.Chance(settings.holdout);
      const learn::Pool pool{members, {settings.group_size}};
      const Grouping grouping = *(holdout ? learn::Explore().Propose(context, pool, random)
                                          : strategy.Propose(context, pool, random));
      std::vector<int> sizes;
      for (Group group : grouping.groups) {
        std::sort(group.begin(), group.end());
        sizes.push_back(static_cast<int>(group.size()));
        totals.delivered += holdout ? 0 : sizes.back() * world.Happiness(group);
        for (const int rater : group) {
          if (!random.Chance(kShareWhoRate)) continue;
          late.back().push_back(
              {.round = context.round,
               .rater = rater,
               .time = context.round * 1'000'000,
               .happiness = world.Rate(rater, group, random),
               .members = {group.begin(), group.end()},
               .holdout = static_cast<float>(holdout ? -settings.holdout : settings.holdout),
               .pool = p});
        }
      }
      ++p;
      if (holdout) continue;
      const worlds::PoolWorth worth = worlds::WorthOf(world, members, sizes);
      totals = {totals.riders + static_cast<double>(members.size()), totals.delivered,
                totals.best + worth.best, totals.random + worth.random};
    }
    if (late.size() <= kRoundsLate) continue;
    for (learn::Rating& rating : late.front()) record.ratings.Append(std::move(rating));
    late.pop_front();
  }
}

Traffic::Totals Traffic::Since(size_t first) const {
  Totals sum;
  for (const Totals& round : std::span(rounds).subspan(first))
    sum = {sum.riders + round.riders, sum.delivered + round.delivered, sum.best + round.best,
           sum.random + round.random};
  return sum;
}

double Traffic::TrueGainOfServed(const learn::Estimate& estimate) const {
  constexpr int kShuffles = 200;
  const Partition served =
      solve::Solve(
          {estimate.Expected(record.roster), record.settings.objective, {world.capacity()}},
          {.work = 2e8, .compare_with_random = false})
          ->groups;
  const auto mean_of = [&](const Partition& groups) {
    double sum = 0;
    for (const Group& group : groups)
      sum += world.Happiness(group) * static_cast<double>(group.size());
    return sum / world.riders();
  };
  double gain = mean_of(served);
  Random shuffles(0);
  std::vector<int> order = record.roster;
  for (int i = 0; i < kShuffles; ++i) {
    shuffles.Shuffle(order);
    gain -= mean_of(Shape::Usual(world.riders(), world.capacity(), Remainder::kUneven).Cut(order)) /
            kShuffles;
  }
  return gain;
}

}  // namespace partita::testing
