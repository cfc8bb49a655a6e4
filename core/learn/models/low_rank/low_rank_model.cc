#include "core/learn/models/low_rank/low_rank_model.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/learn/estimate/shortfall.h"
#include "core/learn/models/low_rank/factor_ensemble.h"
#include "core/learn/models/score/score_model.h"
#include "core/problem/vectors.h"

namespace partita::learn {
namespace {

// The mean of W over the samples has the rank of all of them together. For more members than this
// that is too slow to search, and the mean vectors stand in.
constexpr size_t kMostMembersForExactMean = 400;

// The share of the draws' gain that is real. Rank 1 gains only by its curve, which its draws take
// on trust. A higher rank has been tested on held-out groups, but fits some noise too: on real
// ratings half of its gain was delivered, and in simulated worlds all of it.
constexpr Belief kRealShareAtRankOne = {0, 1};
constexpr Belief kRealShareAtHigherRanks = {0.75, 0.35};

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

class LowRankEstimate final : public Estimate {
 public:
  // `scores` is the score model's fit, if this one has found nothing but scores.
  explicit LowRankEstimate(FactorEnsemble ensemble, EstimatePtr scores = nullptr)
      : ensemble_(std::move(ensemble)), scores_(std::move(scores)) {}

  Belief Score(int member) const override {
    Moments score;
    Random random(member);
    for (int s = 0; s < ensemble_.size(); ++s) {
      const LowRankSample& sample = ensemble_.Sample(s);
      const std::vector<float> own = ensemble_.DrawRow(s, member, random);
      const auto with_average = [&](const std::vector<float>& row) {
        return std::inner_product(row.begin(), row.end() - 1, sample.prior_mean.begin(),
                                  sample.base);
      };
      const double level = std::max(std::abs(with_average(sample.prior_mean)), 0.1 * noise());
      score.Add(with_average(own) / std::sqrt(level));
    }
    return {score.mean(), kLowRankWidening * score.stddev()};
  }

  Belief Happiness(Members group) const override {
    Moments known;
    for (const double happiness : ensemble_.Happiness(group)) known.Add(happiness);
    if (KnowsAll(group)) return {known.mean(), kLowRankWidening * known.stddev()};
    Moments drawn;
    Random random(0);
    for (int i = 0; i < ensemble_.size(); ++i) {
      drawn.Add(Draw(group, 1, random)->Happiness(Range(group.size())));
    }
    return {known.mean(), kLowRankWidening * drawn.stddev()};
  }

  double noise() const override { return std::sqrt(ensemble_.fit().noise_variance); }

  EvaluatorPtr Expected(Members members) const override { return StackMean(members, 1).Build(); }

  EvaluatorPtr Draw(Members members, double spread, Random& random) const override {
    Stack stack = spread < 1 ? StackMean(members, 1 - spread) : Stack(members.size());
    const int s = random.Below(ensemble_.size());
    stack.AddBase(ensemble_.Sample(s).base, spread);
    for (size_t i = 0; i < members.size(); ++i)
      stack.AddMember(i, ensemble_.DrawRow(s, members[i], random), spread);
    return std::move(stack).Build();
  }

  // Once groups are sorted, the ratings cannot tell this model's curve from a stretch of its
  // scores, and it would promise twice its gain. The score model has a test that allows for that.
  const Estimate& Forecaster() const override { return scores_ != nullptr ? *scores_ : *this; }
  bool Misleads(Objective objective) const override {
    return scores_ != nullptr && scores_->Misleads(objective);
  }

  Belief ShareOfGainThatIsReal() const override {
    return ensemble_.Sample(0).rank == 1 ? kRealShareAtRankOne : kRealShareAtHigherRanks;
  }

  Convergence TestConvergence(Members members, const Settings& settings) const override {
    return Shortfall(*this, members, settings, kLowRankWidening * kLowRankWidening)
        .Test(ensemble_.fit().rank_is_enough && KnowsAll(members));
  }

  std::optional<double> GrowthToConverge(Members members, const Settings& settings) const override {
    return Shortfall(*this, members, settings, kLowRankWidening * kLowRankWidening)
        .Growth(ensemble_.fit().rank_is_enough);
  }

  EstimatePtr After(std::span<const Observation> observations) const override {
    FactorEnsemble later = ensemble_;
    for (const Observation& item : observations) later.Update(item);
    return std::make_shared<LowRankEstimate>(std::move(later), scores_);
  }

 private:
  bool KnowsAll(Members members) const {
    return std::all_of(members.begin(), members.end(),
                       [&](int member) { return ensemble_.Knows(member); });
  }

  Stack StackMean(Members members, double weight) const {
    const bool exact = members.size() <= kMostMembersForExactMean;
    const int first = exact ? 0 : ensemble_.size();
    const int count = exact ? ensemble_.size() : 1;
    Stack stack(members.size());
    for (int s = first; s < first + count; ++s) {
      stack.AddBase(ensemble_.Sample(s).base, weight / count);
      for (size_t i = 0; i < members.size(); ++i)
        stack.AddMember(i, ensemble_.Row(s, members[i]), weight / count);
    }
    return stack;
  }

  FactorEnsemble ensemble_;
  EstimatePtr scores_;
};

// Whether it has one number for each member, and those are mostly of one sign. Two kinds of people
// also need only one number, but it then takes both signs.
bool IsLikeScores(const LowRankSample& sample) {
  return sample.rank == 1 && std::abs(sample.prior_mean[0]) > sample.prior_stddev[0];
}

}  // namespace

EstimatePtr FitLowRankModel(const TrainingSet& data, const Record& record, const StopSignal& stop) {
  // Until there are about as many groups as members, the score model stands in.
  if (!SupportsRank(data, 1)) return FitScoreModel(data, record, stop);
  FactorEnsemble ensemble(data.index(), FitLowRank(data, record.settings.seed, stop));
  EstimatePtr scores =
      IsLikeScores(ensemble.Sample(0)) ? FitScoreModel(data, record, stop) : nullptr;
  return std::make_shared<LowRankEstimate>(std::move(ensemble), std::move(scores));
}

EstimatePtr FitTastes(const TrainingSet& data, const RobustGroupStats& residuals, uint64_t seed,
                      const StopSignal& stop, bool& rank_is_enough) {
  std::optional<LowRankFit> fit = FitLowRankToResiduals(data, residuals, seed, stop);
  rank_is_enough = !fit || fit->rank_is_enough;
  return fit ? std::make_shared<LowRankEstimate>(FactorEnsemble(data.index(), *std::move(fit)))
             : nullptr;
}

}  // namespace partita::learn
