#include "core/learn/estimate/posterior_simulator.h"

#include <algorithm>

#include "core/problem/scores.h"
#include "core/solve/solve.h"

namespace partita::learn {
namespace {

// Together these hold a play to about 20 ms: the members who are grouped, those whom they are
// picked from, and the nanoseconds of search for each.
constexpr int kSampleSize = 200;
constexpr int kMostRanked = 20'000;
constexpr double kWorkPerMember = 1e5;

// Evenly spaced by score, so that the sample's level and spread are the roster's.
std::vector<int> EvenSample(const Estimate& estimate, std::vector<int> members, int count,
                            Random& random) {
  random.Shuffle(members);
  members.resize(std::min<size_t>(members.size(), kMostRanked));
  std::vector<double> scores;
  for (const int member : members) scores.push_back(estimate.Score(member).mean);
  const std::vector<int> order = DescendingOrder(scores);
  std::vector<int> sample(count);
  for (size_t i = 0; i < sample.size(); ++i)
    sample[i] = members[order[(2 * i + 1) * order.size() / (2 * sample.size())]];
  random.Shuffle(sample);
  return sample;
}

Grouping Best(const EvaluatorPtr& weights, const Settings& settings, const Rules& rules) {
  const Problem problem{weights, settings.objective, rules};
  return solve::Solve(problem, {.seed = settings.seed,
                                .work = kWorkPerMember * std::min(weights->size(), kSampleSize),
                                .compare_with_random = false})
      .value_or(Grouping());
}

}  // namespace

PosteriorSimulator::PosteriorSimulator(const Estimate& estimate, Members members,
                                       const Settings& settings)
    : estimate_(estimate),
      settings_(settings),
      random_(settings.seed),
      members_(members.begin(), members.end()) {
  const int size = settings.GroupSizeFor(members.size());
  const int most = std::max(2, kSampleSize / size) * size;
  rules_ = settings.UsualRules();
  if (settings.group_count > 0 && std::ssize(members_) > most) rules_.group_count = most / size;
  if (std::ssize(members_) > most) members_ = EvenSample(estimate, members_, most, random_);
  shape_ = rules_.ShapeFor(static_cast<int>(members_.size()));
  members_.resize(shape_.members);
  served_ = Best(estimate.Expected(members_), settings, rules_).groups;
}

PosteriorSimulator::Outcome PosteriorSimulator::Play() {
  truth_ = estimate_.Draw(members_, 1, random_);
  return {Value(*truth_, settings_.objective, served_),
          RandomValue(*truth_, settings_.objective, shape_.Sizes(), settings_.seed)};
}

double PosteriorSimulator::BestForLastDraw() const { return Best(truth_, settings_, rules_).value; }

}  // namespace partita::learn
