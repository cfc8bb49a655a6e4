#include "core/learn/models/adaptive/member_prior.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace partita::learn {
namespace {

// A tail is as wide as it is far from the middle. That distance is learned, but is at least this
// many of the bulk's standard deviations.
constexpr double kTailDistance = 3;
// Each tail starts with this share, which counts for as much as this many members do.
constexpr double kFirstTailShare = 0.01;
constexpr double kImaginedMembers = 30;
constexpr double kLargestTailShare = 0.25;
// All stand-ins move at once, which can overshoot, so each goes only this far towards its new
// place.
constexpr double kDamping = 0.7;
// Until they have been weighed, the attributes' coefficients have this prior precision.
constexpr double kFirstCoefficientPrecision = 100;
constexpr double kPrecisionOfMeanCategory = 1000;

}  // namespace

MemberPrior::MemberPrior(const AttributeCoding& coding, std::span<const float> codes, int rows,
                         double first_spread, double least_spread)
    : coding_(coding),
      codes_(codes),
      rows_(rows),
      least_variance_(least_spread * least_spread),
      variance_(first_spread * first_spread),
      low_share_(kFirstTailShare),
      high_share_(kFirstTailShare),
      information_(rows),
      precisions_(rows, 1 / variance_),
      offsets_(rows),
      coefficient_priors_(coding.coefficients(), kFirstCoefficientPrecision),
      coefficient_information_(coding.coefficients()),
      probabilities_(coding.size()) {}

double MemberPrior::Predicted(In x, int row) const {
  double sum = 0;
  coding_.ForEachTerm(codes_.data() + static_cast<size_t>(row) * coding_.size(),
                      [&](int c, float factor) { sum += factor * x[rows_ + c]; });
  return sum;
}

void MemberPrior::AddPull(int row, double pull, Out out) const {
  coding_.ForEachTerm(codes_.data() + static_cast<size_t>(row) * coding_.size(),
                      [&](int c, float factor) { out[rows_ + c] += factor * pull; });
}

// The categories of an attribute are held to a mean of about 0. They could otherwise move everyone
// along the curve together, which says nothing about the attribute.
void MemberPrior::AddCoefficientPriors(In v, double sign, Out out) const {
  for (int c = 0; c < coding_.coefficients(); ++c)
    out[rows_ + c] += sign * coefficient_priors_[c] * v[rows_ + c];
  for (const AttributeCoding::Attribute& attribute : coding_.attributes()) {
    const int first = rows_ + attribute.first_coefficient;
    const double mean = std::inner_product(attribute.shares.begin(), attribute.shares.end(),
                                           v.begin() + first, 0.0);
    for (size_t rank = 0; rank < attribute.shares.size(); ++rank)
      out[first + rank] += sign * kPrecisionOfMeanCategory * mean * attribute.shares[rank];
  }
}

void MemberPrior::AddGradient(In x, Out out) const {
  for (int row = 0; row < rows_; ++row) {
    const double pull = precisions_[row] * (x[row] - Predicted(x, row) - offsets_[row]);
    out[row] -= pull;
    AddPull(row, pull, out);
  }
  AddCoefficientPriors(x, -1, out);
}

void MemberPrior::AddProduct(In v, Out out) const {
  for (int row = 0; row < rows_; ++row) {
    const double pull = precisions_[row] * (v[row] - Predicted(v, row));
    out[row] += pull;
    AddPull(row, -pull, out);
  }
  AddCoefficientPriors(v, 1, out);
}

void MemberPrior::Precondition(In v, Out out) const {
  std::copy(v.begin() + rows_, v.end(), out.begin() + rows_);
  for (int row = 0; row < rows_; ++row) {
    out[row] = PosteriorVariance(row) * v[row];
    AddPull(row, precisions_[row] * out[row], out);
  }
  for (int c = 0; c < coding_.coefficients(); ++c)
    out[rows_ + c] /= coefficient_information_[c] + coefficient_priors_[c];
  for (int row = 0; row < rows_ && coding_.size() > 0; ++row)
    out[row] += precisions_[row] * PosteriorVariance(row) * Predicted(out, row);
}

// At the posterior mean, the ratings pull exactly as hard as the stand-in does.
Likelihood MemberPrior::LikelihoodOf(In x, int row) const {
  const double deviation = x[row] - Predicted(x, row);
  return {information_[row],
          information_[row] * deviation + precisions_[row] * (deviation - offsets_[row])};
}

MemberPrior::Mixture MemberPrior::Prior() const {
  const double distance = std::max(kTailDistance * std::sqrt(variance_), tail_distance_);
  return {{{1 - low_share_ - high_share_, 0, variance_},
           {low_share_, -distance, distance * distance},
           {high_share_, distance, distance * distance}}};
}

MemberPrior::Mixture MemberPrior::Posterior(const Mixture& prior,
                                            const Likelihood& likelihood) const {
  Mixture posterior;
  double most = -kInfinity;
  for (size_t k = 0; k < prior.size(); ++k) {
    const auto [share, mean, variance] = prior[k];
    const double narrowed = variance / (1 + likelihood.precision * variance);
    const double moved = narrowed * (likelihood.pull + mean / variance);
    posterior[k] = {(moved * moved / narrowed - mean * mean / variance) / 2, moved, narrowed};
    most = std::max(most, posterior[k].share);
  }
  double total = 0;
  for (size_t k = 0; k < prior.size(); ++k)
    total += posterior[k].share = prior[k].share * std::exp(posterior[k].share - most) *
                                  std::sqrt(posterior[k].variance / prior[k].variance);
  for (Component& component : posterior) component.share /= total;
  return posterior;
}

double MemberPrior::Update(In x) {
  std::vector<Likelihood> likelihoods(rows_);
  for (int row = 0; row < rows_; ++row) likelihoods[row] = LikelihoodOf(x, row);
  UpdateAttributes(x);

  // MacKay's update of the spread. The shares follow only the members of whom something is known.
  Mixture prior = Prior();
  double squares = least_variance_;
  double determined = 1;
  double low = kImaginedMembers * kFirstTailShare;
  double high = low;
  double members = kImaginedMembers;
  double tail_squares = 2 * (low + high) * prior[1].variance;
  for (const Likelihood& likelihood : likelihoods) {
    const Mixture posterior = Posterior(prior, likelihood);
    squares += posterior[0].share * posterior[0].mean * posterior[0].mean;
    determined += posterior[0].share * (1 - posterior[0].variance / variance_);
    const double known = 1 - posterior[1].variance / prior[1].variance;
    low += known * posterior[1].share;
    high += known * posterior[2].share;
    members += known;
    for (size_t k = 1; k < posterior.size(); ++k)
      tail_squares += known * posterior[k].share *
                      (posterior[k].mean * posterior[k].mean + posterior[k].variance);
  }
  const double before = std::exchange(variance_, squares / determined);
  tail_distance_ = std::sqrt(tail_squares / (2 * (low + high)));
  low_share_ = std::min(low / members, kLargestTailShare);
  high_share_ = std::min(high / members, kLargestTailShare);

  prior = Prior();
  for (int row = 0; row < rows_; ++row) {
    const Likelihood& likelihood = likelihoods[row];
    double mean = 0;
    double variance = 0;
    const Mixture posterior = Posterior(prior, likelihood);
    for (const Component& component : posterior) mean += component.share * component.mean;
    for (const Component& component : posterior)
      variance += component.share * (component.variance + std::pow(component.mean - mean, 2));
    const double precision =
        std::clamp(1 / variance - likelihood.precision, 1 / prior[1].variance, 1 / variance_);
    const double pull = mean * (precision + likelihood.precision) - likelihood.pull;
    const double old_pull = precisions_[row] * offsets_[row];
    precisions_[row] += kDamping * (precision - precisions_[row]);
    offsets_[row] = (old_pull + kDamping * (pull - old_pull)) / precisions_[row];
  }
  return std::abs(std::log(variance_ / before)) / 2;
}

void MemberPrior::UpdateAttributes(In x) {
  std::fill(coefficient_information_.begin(), coefficient_information_.end(), 0);
  for (int row = 0; row < rows_; ++row) {
    const double told = information_[row] * precisions_[row] * PosteriorVariance(row);
    coding_.ForEachTerm(
        codes_.data() + static_cast<size_t>(row) * coding_.size(),
        [&](int c, float factor) { coefficient_information_[c] += told * factor * factor; });
  }
  for (int a = 0; a < coding_.size(); ++a) {
    const AttributeCoding::Attribute& attribute = coding_.attributes()[a];
    std::vector<Likelihood> likelihoods;
    for (int c = attribute.first_coefficient; std::ssize(likelihoods) < attribute.coefficients();
         ++c)
      likelihoods.push_back(
          {coefficient_information_[c],
           x[rows_ + c] * (coefficient_information_[c] + coefficient_priors_[c])});
    // What all the categories have in common is no effect of the attribute. The level takes it.
    Likelihood common{1e-300};
    for (const Likelihood& one : likelihoods)
      common = {common.precision + one.precision, common.pull + one.pull};
    for (Likelihood& one : likelihoods)
      one.pull -= likelihoods.size() > 1 ? one.precision * common.pull / common.precision : 0;
    const Relevance relevance = Weigh(likelihoods);
    std::fill_n(coefficient_priors_.begin() + attribute.first_coefficient, attribute.coefficients(),
                1 / relevance.variance);
    probabilities_[a] = relevance.probability;
  }
}

MemberPrior::Summary MemberPrior::Summarise(In x) const {
  constexpr double kSure = 0.95;
  Summary summary{{x.begin() + rows_, x.end()}, probabilities_};
  const Mixture prior = Prior();
  for (const Component& component : prior)
    summary.mean_deviation += component.share * component.mean;
  for (const Component& component : prior)
    summary.variance += component.share *
                        (component.variance + std::pow(component.mean - summary.mean_deviation, 2));
  double excess = 0;
  double excess_variance = 1e-300;
  for (int row = 0; row < rows_; ++row) {
    const Likelihood likelihood = LikelihoodOf(x, row);
    excess += likelihood.pull * likelihood.pull - likelihood.precision;
    excess_variance += 2 * likelihood.precision * likelihood.precision;
    summary.far_below += Posterior(prior, likelihood)[1].share > kSure ? 1 : 0;
  }
  summary.explained = excess / std::sqrt(excess_variance);
  return summary;
}

}  // namespace partita::learn
