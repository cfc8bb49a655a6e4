#include "client/simulate/worlds/rating_world.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace partita::worlds {
namespace {

enum class Feeling { kSquareOfGroup, kSquareOfCompany, kSumOfGroup, kAttributes };

using Cuts = std::array<double, 4>;
constexpr Cuts kRounded = {1.5, 2.5, 3.5, 4.5};
constexpr Cuts kMostlyFives = {1.70, 1.82, 1.95, 2.27};

constexpr double kNoise = 0.6;
constexpr double kLowestScore = 1.3;
constexpr double kHighestScore = 2.2;
constexpr double kMeanScore = (kLowestScore + kHighestScore) / 2;
constexpr double kFeelingNearTheRude = 1.2;
constexpr int kPoolSize = 12;

// For each attribute: the shares of its first three values, and how much a difference in it
// matters.
constexpr std::array<double, 3> kShares[] = {
    {0.5, 0.5, 0}, {0.8, 0.2, 0}, {0.6, 0.3, 0.1}, {0.25, 0.25, 0.25}};
constexpr double kCostOfDiffering[] = {0.7, 1, 0.6, 0};

}  // namespace

struct RatingWorld::Rules {
  const char* name;
  Feeling feeling;
  std::optional<Cuts> cuts = kRounded;
  double level = 0;
  double leniency = 0;  // Its standard deviation.
  double share_rude = 0;
  double per_member =
      0;  // What each member beyond three adds. With it, pools and groups vary in size.
  int riders = 300;
  double activity = 0;  // The standard deviation of its logarithm.
  int rounds = 100;
};

namespace {

constexpr RatingWorld::Rules kWorlds[] = {
    {.name = "paper", .feeling = Feeling::kSquareOfGroup},
    {.name = "harsh", .feeling = Feeling::kSquareOfCompany, .leniency = 0.5},
    {.name = "fives", .feeling = Feeling::kSquareOfGroup, .cuts = kMostlyFives},
    {.name = "additive", .feeling = Feeling::kSumOfGroup, .cuts = std::nullopt, .level = -3},
    {.name = "rude", .feeling = Feeling::kSquareOfGroup, .level = 0.5, .share_rude = 0.05},
    {.name = "sizes", .feeling = Feeling::kSquareOfGroup, .per_member = -0.4},
    {.name = "traits",
     .feeling = Feeling::kAttributes,
     .level = 4.3,
     .riders = 900,
     .activity = 1.3,
     .rounds = 25},
    {.name = "city",
     .feeling = Feeling::kAttributes,
     .cuts = kMostlyFives,
     .level = 4,
     .leniency = 0.5,
     .riders = 900,
     .activity = 1.3,
     .rounds = 60},
};

}  // namespace

std::vector<std::string> RatingWorld::Names() {
  std::vector<std::string> names;
  for (const Rules& rules : kWorlds) names.emplace_back(rules.name);
  return names;
}

RatingWorld::RatingWorld(const std::string& name, uint64_t seed, std::optional<int> riders)
    : rules_(std::find_if(std::begin(kWorlds), std::end(kWorlds),
                          [&](const Rules& rules) { return rules.name == name; })),
      riders_(riders.value_or(rules_->riders)) {
  Random random(seed);
  for (Rider& rider : riders_) {
    rider = {random.Uniform(kLowestScore, kHighestScore), rules_->leniency * random.Normal(),
             std::exp(rules_->activity * random.Normal()), random.Chance(rules_->share_rude)};
    for (size_t a = 0; a < kAttributes.size(); ++a) {
      double left = random.Uniform();
      for (const double share : kShares[a]) rider.attributes[a] += (left -= share) > 1e-12 ? 1 : 0;
    }
  }
}

int RatingWorld::capacity() const { return rules_->per_member != 0 ? 4 : 3; }
int RatingWorld::usual_rounds() const { return rules_->rounds; }
bool RatingWorld::has_attributes() const { return rules_->feeling == Feeling::kAttributes; }

// Those with the earliest of exponential arrival times come (Efraimidis and Spirakis, 2006).
std::vector<int> RatingWorld::DrawRiders(int count, Random& random) const {
  std::vector<std::pair<double, int>> arrivals;
  for (int rider = 0; rider < riders(); ++rider)
    arrivals.emplace_back(-std::log(random.Uniform()) / riders_[rider].activity, rider);
  count = std::min(count, riders());
  std::partial_sort(arrivals.begin(), arrivals.begin() + count, arrivals.end());
  std::vector<int> present;
  for (int i = 0; i < count; ++i) present.push_back(arrivals[i].second);
  random.Shuffle(present);
  return present;
}

std::vector<std::vector<int>> RatingWorld::DrawPools(int count, Random& random) const {
  const std::vector<int> present = DrawRiders(count, random);
  std::vector<std::vector<int>> pools;
  for (auto next = present.begin(); present.end() - next > 1;) {
    const int64_t size =
        std::min<int64_t>(present.end() - next,
                          rules_->per_member != 0 ? 2 + random.Below(kPoolSize - 2) : kPoolSize);
    pools.emplace_back(next, next + size);
    next += size;
  }
  return pools;
}

double RatingWorld::Latent(int rater, std::span<const int> group) const {
  const Rider& own = riders_[rater];
  const auto size = static_cast<double>(group.size());
  double company = size == 1 ? kMeanScore : 0;
  double mean = 0;
  double mismatch = 0;
  for (const int member : group) {
    const Rider& other = riders_[member];
    mean += other.score / size;
    if (member == rater) continue;
    if (other.rude) return kFeelingNearTheRude;
    company += other.score / (size - 1);
    for (size_t a = 0; a < kAttributes.size(); ++a)
      mismatch += own.attributes[a] != other.attributes[a] ? kCostOfDiffering[a] / (size - 1) : 0;
  }
  const double rest = rules_->level + own.leniency + rules_->per_member * (size - 3);
  switch (rules_->feeling) {
    case Feeling::kSquareOfGroup:
      return rest + mean * mean;
    case Feeling::kSquareOfCompany:
      return rest + company * company;
    case Feeling::kSumOfGroup:
      return rest + 2 * kMeanScore * mean;
    case Feeling::kAttributes:
      break;
  }
  return rest + company - kMeanScore - mismatch;
}

double RatingWorld::Rate(int rater, std::span<const int> group, Random& random) const {
  const double felt = Latent(rater, group) + kNoise * random.Normal();
  if (!rules_->cuts) return felt;
  return 1 + static_cast<double>(std::count_if(rules_->cuts->begin(), rules_->cuts->end(),
                                               [&](double cut) { return felt > cut; }));
}

double RatingWorld::ExpectedRating(int rater, std::span<const int> group) const {
  const double latent = Latent(rater, group);
  if (!rules_->cuts) return latent;
  double stars = 1;
  for (const double cut : *rules_->cuts)
    stars += std::erfc((cut - latent) / (kNoise * std::numbers::sqrt2)) / 2;
  return stars;
}

double RatingWorld::Happiness(std::span<const int> group) const {
  double sum = 0;
  for (const int rater : group) sum += ExpectedRating(rater, group);
  return sum / static_cast<double>(group.size());
}

}  // namespace partita::worlds
