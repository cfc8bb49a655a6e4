// The prior of one number for each member, such as how good their company is, or their leniency.
//
// A member's number is what their attributes predict, plus a deviation of their own. Most
// deviations are normal, and a few lie far out in either tail. The spread, the tails' shares and
// the weight of each attribute are all learned.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "core/learn/models/adaptive/attribute_coding.h"
#include "core/learn/models/adaptive/relevance.h"

namespace partita::learn {

// Its unknowns are the members' numbers, by row, followed by the attributes' coefficients. For the
// solver, each member's deviation has a normal stand-in that gives the same posterior mean.
class MemberPrior {
 public:
  using In = std::span<const double>;
  using Out = std::span<double>;

  // `codes` holds each row's in turn, and must outlive this. One imagined member lies
  // `least_spread` from the mean, so that a little noisy feedback cannot conclude that everyone is
  // alike.
  MemberPrior(const AttributeCoding& coding, std::span<const float> codes, int rows,
              double first_spread, double least_spread);

  int unknowns() const { return rows_ + coding_.coefficients(); }

  // The precision with which the ratings alone give each row's number. The fit keeps it up to date.
  std::vector<double>& information() { return information_; }
  double PosteriorVariance(int row) const { return 1 / (information_[row] + precisions_[row]); }
  double PriorVariance(int row) const { return 1 / precisions_[row]; }

  // These add the gradient of the log prior at `x`, and its negated Hessian times `v`, to `out`.
  void AddGradient(In x, Out out) const;
  void AddProduct(In v, Out out) const;

  // Applies what would be the posterior covariance if no two members shared a rating.
  void Precondition(In v, Out out) const;

  // Learns from the posterior mean `x`. Returns by what share the spread moved.
  double Update(In x);

  // What the prior says of someone who has no ratings.
  struct Summary {
    std::vector<double> coefficients;
    std::vector<double> probabilities;  // By attribute: that it has an effect.
    double mean_deviation = 0;
    double variance = 0;
    double explained = 0;  // How many standard errors the evidence for any deviations lies above 0.
    int far_below = 0;     // How many members are surely in the lower tail.
  };
  Summary Summarise(In x) const;

 private:
  double Predicted(In x, int row) const;
  Likelihood LikelihoodOf(In x, int row) const;
  void AddPull(int row, double pull, Out out) const;
  void AddCoefficientPriors(In v, double sign, Out out) const;
  void UpdateAttributes(In x);

  // The bulk, the lower tail and the upper tail.
  struct Component {
    double share;
    double mean;
    double variance;
  };
  using Mixture = std::array<Component, 3>;
  Mixture Prior() const;
  Mixture Posterior(const Mixture& prior, const Likelihood& likelihood) const;

  const AttributeCoding& coding_;
  std::span<const float> codes_;
  int rows_;
  double least_variance_;
  double variance_;  // Of the bulk.
  double tail_distance_ = 0;
  double low_share_;
  double high_share_;
  std::vector<double> information_;
  std::vector<double> precisions_;  // These two are each row's stand-in.
  std::vector<double> offsets_;
  std::vector<double> coefficient_priors_;  // Precisions.
  std::vector<double> coefficient_information_;
  std::vector<double> probabilities_;
};

}  // namespace partita::learn
