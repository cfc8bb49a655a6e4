#include "tests/support/world.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/learn/models/registry.h"
#include "core/problem/matrix.h"
#include "core/problem/scores.h"
#include "core/solve/solve.h"

namespace partita::testing {

Noise UniformNoise(double bound) {
  return [bound](Random& random) { return random.Uniform(-bound, bound); };
}

Noise NormalNoise(double stddev) {
  return [stddev](Random& random) { return stddev * random.Normal(); };
}

Noise SkewedNoise(double stddev) {
  return [stddev](Random& random) { return stddev * (-std::log(random.Uniform()) - 1); };
}

std::vector<double> WholeScores(int members, Random& random) {
  std::vector<double> scores(members);
  for (double& score : scores) score = 1 + random.Below(10);
  return scores;
}

std::vector<double> RealScores(int members, Random& random, double low, double high) {
  std::vector<double> scores(members);
  for (double& score : scores) score = random.Uniform(low, high);
  return scores;
}

CompatibilityPtr Kinds(int members, int kinds) {
  std::vector<double> values;
  for (int i = 0; i < members; ++i) {
    for (int j = 0; j < members; ++j) values.push_back(i != j && i % kinds == j % kinds ? 1 : 0);
  }
  return std::make_shared<Matrix>(members, std::move(values));
}

World::World(CompatibilityPtr true_weights, learn::Settings settings, Noise rating_noise)
    : truth(std::move(true_weights)),
      noise(std::move(rating_noise)),
      record{.settings = settings, .roster = Range(truth->size())},
      random(Mix(settings.seed, 77)) {
  for (const int member : record.roster) record.keys.push_back(Mix(member, 1));
}

World::World(std::vector<double> scores, learn::Settings settings, Noise rating_noise)
    : World(std::make_shared<Scores>(std::move(scores)), settings, std::move(rating_noise)) {}

Grouping World::Propose(const std::vector<int>& members, const learn::Estimate* estimate) {
  const learn::Settings& settings = record.settings;
  return *learn::Strategy::For(settings).Propose(
      {record, estimate, round}, {members, {settings.group_size, settings.remainder}}, random);
}

void World::Rate(Group group, double happiness, double weight, int rater) {
  std::sort(group.begin(), group.end());
  record.ratings.Append({.round = round,
                         .rater = rater,
                         .time = round * 1'000'000,
                         .happiness = happiness,
                         .weight = weight,
                         .members = {group.begin(), group.end()}});
}

void World::Play(int rounds) {
  for (int i = 0; i < rounds; ++i) {
    ++round;
    const learn::EstimatePtr estimate =
        learn::Strategy::For(record.settings).needs_estimate() ? estimator.Follow(record) : nullptr;
    std::vector<int> members = record.roster;
    random.Shuffle(members);
    for (const Group& group : Propose(members, estimate.get()).groups) {
      Rate(group, truth->Happiness(group) + noise(random));
    }
  }
}

learn::EstimatePtr World::PlayToConvergence(int most_rounds) {
  while (true) {
    Play(1 + static_cast<int>(round / 300) * 3);
    learn::EstimatePtr estimate = learn::Fit(record);
    if (round >= most_rounds || estimate->TestConvergence(record.roster, record.settings).converged)
      return estimate;
  }
}

bool World::OrderIsWrong(const learn::Estimate& estimate, double tolerance) const {
  const std::vector<double>& scores = *truth->scores();
  for (const int i : record.roster) {
    for (const int j : record.roster) {
      if (scores[i] - scores[j] > tolerance && estimate.Score(i).mean <= estimate.Score(j).mean)
        return true;
    }
  }
  return false;
}

double World::NormalisedError(const learn::Estimate& estimate) const {
  double error = 0;
  double length = 0;
  for (const int member : record.roster) {
    error += std::pow(estimate.Score(member).mean - (*truth->scores())[member], 2);
    length += std::pow((*truth->scores())[member], 2);
  }
  return std::sqrt(error / length);
}

double World::ShareOfGain(const learn::Estimate& estimate, double work) const {
  const auto solve = [&](const EvaluatorPtr& weights) {
    return *solve::Solve({weights, Objective::kAoA, {record.settings.group_size}}, {.work = work});
  };
  const Grouping best = solve(truth);
  const double served =
      Value(*truth, Objective::kAoA, solve(estimate.Expected(record.roster)).groups);
  return (served - best.random_value) / (best.value - best.random_value);
}

}  // namespace partita::testing
