// Fits the equation of adaptive_form.h to all the ratings at once.
#pragma once

#include <optional>
#include <vector>

#include "base/stop_signal.h"
#include "core/learn/data/robust_group_stats.h"
#include "core/learn/models/adaptive/adaptive_form.h"
#include "core/learn/models/adaptive/member_prior.h"
#include "core/learn/models/adaptive/rating_scale.h"

namespace partita::learn {

// What is believed of one member, in latent units.
struct MemberBelief {
  double effect = 0;
  double effect_variance = 0;
  double leniency = 0;
  double leniency_variance = 0;
};

struct AdaptiveFit {
  AttributeCoding coding;
  RatingScale scale;
  AdaptiveForm form;
  double weight_unit = 1;  // The mean weight of a rating, for which `scale` has its noise.

  std::vector<MemberBelief> members;  // By row.
  MemberPrior::Summary effects;
  MemberPrior::Summary leniencies;

  // The shared coefficients, with the probability that each one's effect is there, and their
  // covariance by rows. The bend has no covariance with the others.
  std::vector<double> shared;
  std::vector<double> probabilities;
  std::vector<double> covariance;

  // The prior leans towards the paper's curve, so that proposals gain from the start if it holds.
  // This is the bend without that leaning, which is what any promise has to rest on.
  Belief impartial_bend;

  RobustGroupStats residuals;  // In latent units.
};

// The data must not be empty. If the fit goes astray it is made again with a straight curve, and if
// that fails too there is no result.
//
// Method: expectation propagation gives each rating and each member's prior a normal stand-in, and
//         Gauss-Newton steps, by conjugate gradients, find the posterior mean under those. Members'
//         variances come from belief propagation. The curve, the scale and the noise are fitted to
//         what the other ratings predict for each, so a rating's own noise cannot bend them.
// Cost:   a few hundred passes over the ratings, and about a hundred if there are millions.
std::optional<AdaptiveFit> FitAdaptive(const TrainingSet& data, const AttributeTable& attributes,
                                       const StopSignal& stop);

}  // namespace partita::learn
