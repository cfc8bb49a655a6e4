#include "core/learn/models/adaptive/variance_propagation.h"

#include <algorithm>

namespace partita::learn {
namespace {

// The variance of a term without one of its sources, which has the variance `source`. It cannot be
// more than the prior's.
double Without(double posterior, double source, double prior) {
  return 1 / std::max(1 / posterior - 1 / source, 1 / prior);
}

class Pass {
 public:
  Pass(const TrainingSet& data, const Unknowns<const double>& x, AdaptiveDesign& design,
       const MemberPrior& effects, const MemberPrior& leniencies)
      : on_effects(data.rows()),
        on_leniencies(data.rows()),
        data_(data),
        x_(x),
        design_(design),
        effects_(effects),
        leniencies_(leniencies) {}

  // All the ratings of one group share their doubt about its members, so they are taken together.
  void Through(int g, size_t first) {
    const Members rows = data_.RowsOf(g);
    const std::span<const TrainingSet::Example> examples = data_.ExamplesOf(g);
    const std::span<AdaptiveDesign::Rating> ratings =
        std::span(design_.ratings()).subspan(first, examples.size());
    const auto size = static_cast<double>(rows.size());
    const CompanyWeights weights(x_.shared[kOwnCompany], rows.size());
    const auto precision_of = [&](size_t i) {
      const double own = ratings[i].site.precision;
      return examples[i].rater == TrainingSet::kUnsigned
                 ? own
                 : own / (1 + own * leniencies_.PosteriorVariance(examples[i].rater));
    };

    // `factors_` gets each member's mean squared coefficient, and `terms_` their part of the
    // variance.
    factors_.assign(rows.size(), 0);
    double precision = 1e-30;
    double on_all = 1e-40;
    for (size_t i = 0; i < examples.size(); ++i) {
      const bool is_signed = examples[i].rater != TrainingSet::kUnsigned;
      const double told = precision_of(i) * ratings[i].slope * ratings[i].slope;
      precision += precision_of(i);
      on_all += told * (is_signed ? weights.other * weights.other : 1 / (size * size));
      if (is_signed)
        factors_[std::lower_bound(rows.begin(), rows.end(), examples[i].rater) - rows.begin()] +=
            told * (weights.own * weights.own - weights.other * weights.other);
    }
    terms_.resize(rows.size());
    double with = 0;
    for (size_t j = 0; j < rows.size(); ++j) {
      factors_[j] = std::max(factors_[j] + on_all, 1e-40) / precision;
      with += terms_[j] = factors_[j] * effects_.PosteriorVariance(rows[j]);
    }
    double without = 0;
    double sum = 0;
    double sum_of_variances = 0;
    for (size_t j = 0; j < rows.size(); ++j) {
      without += terms_[j] = Without(terms_[j], 1 / precision + with - terms_[j],
                                     factors_[j] * effects_.PriorVariance(rows[j]));
      sum += x_.effects[rows[j]];
      sum_of_variances += effects_.PosteriorVariance(rows[j]);
    }
    for (size_t j = 0; j < rows.size(); ++j)
      on_effects[rows[j]] += factors_[j] / (1 / precision + std::max(0.0, without - terms_[j]));

    for (size_t i = 0; i < examples.size(); ++i) {
      AdaptiveDesign::Rating& rating = ratings[i];
      const int rater = examples[i].rater;
      const double of_company =
          without / (1 + std::max(0.0, precision - precision_of(i)) * without);
      const double pull = rating.site.precision * (rating.site.mean - rating.latent);
      double company = sum / size;
      double variance = of_company;
      double variance_by_own_company = 0;
      float* features = design_.Features(first + i);
      if (rater != TrainingSet::kUnsigned) {
        const double source = 1 / (rating.site.precision + 1e-30) + of_company;
        on_leniencies[rater] += 1 / source;
        variance +=
            Without(leniencies_.PosteriorVariance(rater), source, leniencies_.PriorVariance(rater));
        company = weights.Of(sum, x_.effects[rater]);
      }
      if (rater != TrainingSet::kUnsigned && rows.size() > 1) {
        const double own_variance = effects_.PosteriorVariance(rater);
        const double contrast = (weights.own * own_variance -
                                 weights.other * (sum_of_variances - own_variance) / (size - 1)) *
                                of_company / with;
        const double above_others = x_.effects[rater] - (sum - x_.effects[rater]) / (size - 1) -
                                    pull * rating.slope * contrast;
        features[kOwnCompany] = static_cast<float>(rating.slope * above_others / size);
        variance_by_own_company = 2 * rating.slope * rating.slope * contrast / size;
      }
      const Curve curve(x_.shared[kBend], company - pull * of_company / rating.slope);
      features[kBend] = static_cast<float>(curve.by_bend());
      rating.left_out_variance = static_cast<float>(variance);
      // The evidence also depends on these two through the variance of the left-out prediction.
      const double sharpness = rating.site.precision / (1 + rating.site.precision * variance);
      const auto add = [&](Likelihood& part, double derivative) {
        part.pull += (pull * pull - sharpness) / 2 * derivative;
        part.precision += sharpness * sharpness / 2 * derivative * derivative;
      };
      add(evidence.bend, 2 * of_company * curve.slope_by_bend() / rating.slope);
      add(evidence.own_company, variance_by_own_company);
    }
  }

  std::vector<double> on_effects;  // These two are the information, by row.
  std::vector<double> on_leniencies;
  EvidenceOfVariances evidence;

 private:
  const TrainingSet& data_;
  const Unknowns<const double>& x_;
  AdaptiveDesign& design_;
  const MemberPrior& effects_;
  const MemberPrior& leniencies_;
  std::vector<double> factors_;  // These two are scratch space, by member of a group.
  std::vector<double> terms_;
};

}  // namespace

EvidenceOfVariances PropagateVariances(const TrainingSet& data, const Unknowns<const double>& x,
                                       AdaptiveDesign& design, MemberPrior& effects,
                                       MemberPrior& leniencies) {
  Pass pass(data, x, design, effects, leniencies);
  size_t first = 0;
  for (int g = 0; g < data.groups(); first += data.ExamplesOf(g++).size()) pass.Through(g, first);
  effects.information() = std::move(pass.on_effects);
  leniencies.information() = std::move(pass.on_leniencies);
  return pass.evidence;
}

}  // namespace partita::learn
