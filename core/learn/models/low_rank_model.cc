#include "core/learn/models/low_rank_model.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/learn/models/score_model.h"
#include "core/learn/models/taste_fit.h"
#include "core/learn/rehearsal.h"
#include "core/problem/vectors.h"

namespace partita {
namespace {

// The mean of W over the samples has the rank of all of them together. For more members than this
// that is too slow to search, and the mean vectors stand in.
constexpr size_t kMostMembersForExactMean = 400;

// Successive samples are alike, so their spread understates the doubt by about this factor.
constexpr double kWidening = 1.3;

constexpr int kDrawsToJudge = 6;

// Stacks weighted samples side by side, so that dot products add up to the weighted mean of W.
class Stack {
 public:
  explicit Stack(size_t members) : vectors_(members), diagonal_(members) {}

  void AddMember(size_t i, std::span<const float> row, double weight) {
    for (const float value : row.first(row.size() - 1))
      vectors_[i].push_back(std::sqrt(weight) * value);
    diagonal_[i] += weight * row.back();
  }
  void AddBase(double base, double weight) { base_ += weight * base; }

  CompatibilityPtr Build() && {
    std::vector<double> values;
    for (const std::vector<double>& vector : vectors_)
      values.insert(values.end(), vector.begin(), vector.end());
    const int rank = vectors_.empty() ? 0 : static_cast<int>(vectors_[0].size());
    return std::make_shared<Vectors>(rank, std::move(values), base_, std::move(diagonal_));
  }

 private:
  std::vector<std::vector<double>> vectors_;
  std::vector<double> diagonal_;
  double base_ = 0;
};

Tastes MeanOf(const std::vector<Tastes>& samples) {
  Tastes mean = samples.front();
  for (size_t i = 1; i < samples.size(); ++i) {
    const auto share = 1 / static_cast<float>(i + 1);
    const auto blend = [&](std::vector<float>& into, const std::vector<float>& from) {
      for (size_t at = 0; at < into.size(); ++at) into[at] += share * (from[at] - into[at]);
    };
    blend(mean.rows, samples[i].rows);
    blend(mean.prior_mean, samples[i].prior_mean);
    mean.base += share * (samples[i].base - mean.base);
  }
  return mean;
}

class LowRankEstimate final : public Estimate {
 public:
  LowRankEstimate(RowIndex rows, TasteFit fit)
      : rows_(std::move(rows)), fit_(std::move(fit)), mean_{MeanOf(fit_.samples)} {}

  Belief Score(int member) const override {
    Moments score;
    Random random(member);
    for (const Tastes& sample : fit_.samples) {
      const std::vector<float> own = DrawRow(sample, member, random);
      const auto with_average = [&](const std::vector<float>& row) {
        return std::inner_product(row.begin(), row.end() - 1, sample.prior_mean.begin(),
                                  sample.base);
      };
      const double level = std::max(std::abs(with_average(sample.prior_mean)), 0.1 * noise());
      score.Add(with_average(own) / std::sqrt(level));
    }
    return {score.mean(), kWidening * score.stddev()};
  }

  Belief Happiness(Members group) const override {
    std::vector<int> rows;
    for (const int member : group) rows.push_back(rows_[member]);
    Moments known;
    for (const Tastes& sample : fit_.samples) known.Add(sample.Happiness(rows));
    if (std::count(rows.begin(), rows.end(), RowIndex::kUnseen) == 0) {
      return {known.mean(), kWidening * known.stddev()};
    }
    Moments drawn;
    Random random(0);
    for (size_t i = 0; i < fit_.samples.size(); ++i) {
      drawn.Add(Draw(group, 1, random)->Happiness(Range(group.size())));
    }
    return {known.mean(), kWidening * drawn.stddev()};
  }

  double noise() const override { return std::sqrt(fit_.noise_variance); }

  CompatibilityPtr Expected(Members members) const override {
    return StackMean(members, 1).Build();
  }

  CompatibilityPtr Draw(Members members, double spread, Random& random) const override {
    Stack stack = spread < 1 ? StackMean(members, 1 - spread) : Stack(members.size());
    const Tastes& sample = random.Pick(fit_.samples);
    stack.AddBase(sample.base, spread);
    for (size_t i = 0; i < members.size(); ++i)
      stack.AddMember(i, DrawRow(sample, members[i], random), spread);
    return std::move(stack).Build();
  }

  Progress Judge(Members members, const Settings& settings) const override {
    const Belief shortfall = Shortfall(members, settings);
    const double confidence =
        1 - NormalTail(NormalScoreOfT((settings.max_shortfall - shortfall.mean) / shortfall.stddev,
                                      kDrawsToJudge));
    const bool sound = fit_.rank_is_enough &&
                       std::none_of(members.begin(), members.end(),
                                    [&](int member) { return rows_[member] == RowIndex::kUnseen; });
    return {.converged = sound && confidence >= 1 - settings.delta,
            .confidence = sound ? confidence : 0,
            .shortfall = shortfall.mean};
  }

  // The shortfall falls about in proportion to the feedback.
  std::optional<double> Growth(Members members, const Settings& settings) const override {
    const Belief shortfall = Shortfall(members, settings);
    if (shortfall.mean > 0.7) return std::nullopt;
    return std::max(1.0, (shortfall.mean + 2 * shortfall.stddev) / settings.max_shortfall);
  }

 private:
  std::vector<float> DrawRow(const Tastes& sample, int member, Random& random) const {
    const std::span<const float> known = sample.Of(rows_[member]);
    std::vector<float> row(known.begin(), known.end());
    for (size_t d = 0; d < row.size() && rows_[member] == RowIndex::kUnseen; ++d) {
      row[d] += sample.prior_stddev[d] * static_cast<float>(random.Normal());
    }
    return row;
  }

  Stack StackMean(Members members, double weight) const {
    const std::vector<Tastes>& samples =
        members.size() <= kMostMembersForExactMean ? fit_.samples : mean_;
    weight /= static_cast<double>(samples.size());
    Stack stack(members.size());
    for (const Tastes& sample : samples) {
      stack.AddBase(sample.base, weight);
      for (size_t i = 0; i < members.size(); ++i)
        stack.AddMember(i, sample.Of(rows_[members[i]]), weight);
    }
    return stack;
  }

  // The share of the gain that the served grouping misses, over plausible truths.
  Belief Shortfall(Members members, const Settings& settings) const {
    Rehearsal rehearsal(*this, members, settings);
    Moments share;
    for (int i = 0; i < kDrawsToJudge; ++i) {
      const Rehearsal::Outcome outcome = rehearsal.Play();
      const double best = std::max(rehearsal.BestInLastPlay(), outcome.served);
      const double gain = best - outcome.random;
      const double missed = gain > 0 ? (best - outcome.served) / gain : 0;
      share.Add(std::min(1.0, kWidening * kWidening * missed));
    }
    return {share.mean(), std::max(share.stddev(), 1e-9)};
  }

  RowIndex rows_;
  TasteFit fit_;
  std::vector<Tastes> mean_;  // One: the mean of the samples.
};

}  // namespace

EstimatePtr FitLowRankModel(const Evidence& evidence, const Record& record,
                            const StopSignal& stop) {
  if (evidence.groups() == 0) return FitScoreModel(evidence, record, stop);
  return std::make_shared<LowRankEstimate>(evidence.index(),
                                           FitTastes(evidence, record.settings.seed, stop));
}

}  // namespace partita
