#include "core/learn/models/adaptive/adaptive_evaluator.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/random.h"
#include "core/problem/matrix.h"

namespace partita::learn {
namespace {

// A table of this many members takes 4 MB, and a few milliseconds for each attribute.
constexpr int kMostMembersForTables = 1000;

}  // namespace

// What all the views of one group have in common.
struct AdaptiveEvaluator::Totals {
  double effects = 0;
  double variances = 0;
  double base = 0;  // The level, the size and the tastes.
};

struct AdaptiveEvaluator::View {
  double latent;
  double variance;
  Curve curve;
  CompanyWeights weights;
};

AdaptiveEvaluator::AdaptiveEvaluator(Inputs inputs) : inputs_(std::move(inputs)) {}

void AdaptiveEvaluator::PrepareForSearch() {
  if (size() > kMostMembersForTables) return;
  if (inputs_.tastes != nullptr && inputs_.tastes->pairwise() != nullptr)
    inputs_.tastes = Matrix::From(inputs_.tastes);
  if (inputs_.fit->form.matches.empty()) return;
  std::vector<float> table;
  table.reserve(static_cast<size_t>(size()) * size());
  for (int rater = 0; rater < size(); ++rater) {
    for (int companion = 0; companion < size(); ++companion)
      table.push_back(static_cast<float>(Match(rater, companion)));
  }
  match_table_ = std::move(table);
}

// It is rounded as the table is, so that both give the same predictions.
double AdaptiveEvaluator::Match(int rater, int companion) const {
  if (!match_table_.empty()) return match_table_[static_cast<size_t>(rater) * size() + companion];
  const AdaptiveForm& form = inputs_.fit->form;
  const double* coefficient = inputs_.shared.data() + form.first_match();
  double sum = 0;
  for (const MatchTerm& term : form.matches)
    sum += *coefficient++ * term.Of(CodesOf(rater), CodesOf(companion));
  return static_cast<float>(sum);
}

AdaptiveEvaluator::Totals AdaptiveEvaluator::TotalsOf(Members group) const {
  const AdaptiveForm& form = inputs_.fit->form;
  Totals totals{.base = inputs_.shared[kLevel]};
  for (const int member : group) {
    totals.effects += inputs_.members[member].effect;
    totals.variances += inputs_.members[member].effect_variance;
  }
  for (int term = 0; term < form.size_terms(); ++term)
    totals.base += inputs_.shared[kFirstSizeTerm + term] * form.SizeTerm(term, group.size());
  if (inputs_.tastes != nullptr) totals.base += inputs_.tastes->Happiness(group);
  return totals;
}

// With kEveryone, it is the view of a rating of the group as a whole.
AdaptiveEvaluator::View AdaptiveEvaluator::ViewOf(Members group, const Totals& totals,
                                                  int position) const {
  const bool is_signed = position != kEveryone;
  const MemberBelief& rater = inputs_.members[group[std::max(position, 0)]];
  const CompanyWeights weights(is_signed ? inputs_.shared[kOwnCompany] : 1, group.size());
  const Curve curve(inputs_.shared[kBend], weights.Of(totals.effects, rater.effect));
  const double of_company =
      weights.other * weights.other * (totals.variances - rater.effect_variance) +
      weights.own * weights.own * rater.effect_variance;
  View view{totals.base + curve.value() + (is_signed ? rater.leniency : 0),
            curve.slope() * curve.slope() * of_company + (is_signed ? rater.leniency_variance : 0),
            curve, weights};
  if (inputs_.fit->form.matches.empty() || group.size() == 1) return view;
  const Members raters = is_signed ? group.subspan(position, 1) : group;
  double matches = 0;
  for (const int from : raters) {
    for (const int to : group) matches += from == to ? 0 : Match(from, to);
  }
  view.latent += matches / static_cast<double>(raters.size() * (group.size() - 1));
  return view;
}

double AdaptiveEvaluator::Happiness(Members group) const {
  const Totals totals = TotalsOf(group);
  const bool has_raters = inputs_.fit->form.has_raters;
  const int views = has_raters ? static_cast<int>(group.size()) : 1;
  double sum = 0;
  for (int position = 0; position < views; ++position) {
    const View view = ViewOf(group, totals, has_raters ? position : kEveryone);
    sum += inputs_.fit->scale.Expected(view.latent, view.variance);
  }
  return std::min(sum / views, Ceiling());
}

double AdaptiveEvaluator::Cost(int group_size) const {
  const AdaptiveFit& fit = *inputs_.fit;
  const double of_a_pair = fit.form.matches.empty() ? 0
                           : match_table_.empty()
                               ? 2.0 * static_cast<double>(fit.form.matches.size())
                               : 1;
  return (fit.form.has_raters ? group_size : 1) * (12.0 + 3 * fit.scale.levels()) +
         group_size * group_size * of_a_pair +
         (inputs_.tastes != nullptr ? inputs_.tastes->Cost(group_size) : 0);
}

// By the attributes that surely matter, the strongest first, and then by the members' effects.
std::vector<int> AdaptiveEvaluator::SimilarityOrder() const {
  const AdaptiveFit& fit = *inputs_.fit;
  std::vector<std::pair<double, int>> strongest;
  for (int a = 0; a < fit.coding.size(); ++a) {
    const int c = fit.form.first_match() + a;
    if (fit.probabilities[c] > kProbabilityToReport)
      strongest.emplace_back(-std::abs(inputs_.shared[c]), a);
  }
  std::sort(strongest.begin(), strongest.end());
  // Numbers are rounded, so that they leave ties for the next attribute to break.
  const auto key = [&](int member, int a) {
    return std::isnan(CodesOf(member)[a]) ? -kInfinity : std::floor(2 * CodesOf(member)[a]);
  };
  std::vector<int> order = Range(size());
  std::sort(order.begin(), order.end(), [&](int i, int j) {
    for (const auto& [strength, a] : strongest) {
      if (key(i, a) != key(j, a)) return key(i, a) < key(j, a);
    }
    return std::pair(inputs_.members[j].effect, i) < std::pair(inputs_.members[i].effect, j);
  });
  return order;
}

AdaptiveEvaluator::Linearised AdaptiveEvaluator::Linearise(Members group, int position) const {
  const View view = ViewOf(group, TotalsOf(group), position);
  Linearised result{view.latent, view.variance,
                    std::vector(group.size(), view.curve.slope() * view.weights.other),
                    std::vector<double>(group.size())};
  result.by_effect[std::max(position, 0)] = view.curve.slope() * view.weights.own;
  if (position != kEveryone) result.by_leniency[position] = 1;
  return result;
}

// Adds `factor` times the view's derivative by each shared coefficient.
void AdaptiveEvaluator::AddFeatures(Members group, int position, const View& view, double factor,
                                    std::vector<double>& features) const {
  const AdaptiveForm& form = inputs_.fit->form;
  features[kLevel] += factor;
  features[kBend] += factor * view.curve.by_bend();
  for (int term = 0; term < form.size_terms(); ++term)
    features[kFirstSizeTerm + term] += factor * form.SizeTerm(term, group.size());
  const Members raters = position == kEveryone ? group : group.subspan(position, 1);
  for (size_t m = 0; m < form.matches.size() && group.size() > 1; ++m) {
    double sum = 0;
    for (const int from : raters) {
      for (const int to : group)
        sum += from == to ? 0 : form.matches[m].Of(CodesOf(from), CodesOf(to));
    }
    features[form.first_match() + m] +=
        factor * sum / static_cast<double>(raters.size() * (group.size() - 1));
  }
}

Belief AdaptiveEvaluator::Predict(Members group, int position, double taste_variance) const {
  const AdaptiveFit& fit = *inputs_.fit;
  const Totals totals = TotalsOf(group);
  const std::vector<int> positions = !fit.form.has_raters    ? std::vector{kEveryone}
                                     : position == kEveryone ? Range(group.size())
                                                             : std::vector{position};
  const double share = 1 / static_cast<double>(positions.size());
  std::vector<double> by_effect(group.size());
  std::vector<double> by_shared(inputs_.shared.size());
  double on_all = 0;
  double mean = 0;
  double variance = 0;
  for (const int at : positions) {
    const View view = ViewOf(group, totals, at);
    mean += share * fit.scale.Expected(view.latent, view.variance);
    const double slope = share * fit.scale.Slope(view.latent, view.variance);
    on_all += slope * view.curve.slope() * view.weights.other;
    by_effect[std::max(at, 0)] +=
        slope * view.curve.slope() * (view.weights.own - view.weights.other);
    if (at != kEveryone) variance += slope * slope * inputs_.members[group[at]].leniency_variance;
    AddFeatures(group, at, view, slope, by_shared);
  }
  for (size_t j = 0; j < group.size(); ++j)
    variance += std::pow(on_all + by_effect[j], 2) * inputs_.members[group[j]].effect_variance;
  for (size_t c = 0; c < by_shared.size(); ++c)
    variance += by_shared[c] * std::inner_product(by_shared.begin(), by_shared.end(),
                                                  &fit.covariance[c * by_shared.size()], 0.0);
  return {
      std::min(mean, Ceiling()),
      std::sqrt(std::max(0.0, variance + by_shared[kLevel] * by_shared[kLevel] * taste_variance))};
}

}  // namespace partita::learn
