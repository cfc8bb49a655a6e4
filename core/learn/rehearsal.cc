#include "core/learn/rehearsal.h"

#include <algorithm>

#include "core/solve/solve.h"

namespace partita {
namespace {

constexpr int kSampleSize = 200;
constexpr double kWorkPerMember = 1e5;

Grouping Best(const CompatibilityPtr& weights, const Settings& settings) {
  const Problem problem{weights, settings.objective, {settings.group_size, settings.remainder}};
  return *Solve(problem, {.seed = settings.seed,
                          .work = kWorkPerMember * std::min(weights->size(), kSampleSize),
                          .compare_with_random = false});
}

}  // namespace

Rehearsal::Rehearsal(const Estimate& estimate, Members members, const Settings& settings)
    : estimate_(estimate),
      settings_(settings),
      random_(settings.seed),
      members_(members.begin(), members.end()) {
  const int most = std::max(2, kSampleSize / settings.group_size) * settings.group_size;
  if (std::ssize(members_) > most) random_.Shuffle(members_);
  shape_ = Shape::Usual(std::min(most, static_cast<int>(members_.size())), settings.group_size,
                        settings.remainder);
  members_.resize(shape_.members);
  served_ = Best(estimate.Expected(members_), settings).groups;
}

Rehearsal::Outcome Rehearsal::Play() {
  truth_ = estimate_.Draw(members_, 1, random_);
  return {Value(*truth_, settings_.objective, served_),
          RandomValue(*truth_, settings_.objective, shape_, settings_.seed)};
}

double Rehearsal::BestInLastPlay() const { return Best(truth_, settings_).value; }

}  // namespace partita
