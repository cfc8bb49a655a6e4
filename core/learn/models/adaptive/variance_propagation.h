// Works out how well the ratings pin down each member, by one pass of belief propagation.
#pragma once

#include "core/learn/models/adaptive/adaptive_design.h"
#include "core/learn/models/adaptive/member_prior.h"
#include "core/learn/models/adaptive/relevance.h"

namespace partita::learn {

// The evidence depends on these two coefficients through the variances of the left-out predictions
// too. That is the part of its gradient which AdaptiveDesign leaves out.
struct EvidenceOfVariances {
  Likelihood bend;
  Likelihood own_company;
};

// Sets the information of both priors, and each rating's left-out variance. It also sets the
// design's derivatives by the bend and the own company, at what the other ratings say of each
// rating's company. `x` is the present estimate.
//
// Cost: one pass over the ratings.
EvidenceOfVariances PropagateVariances(const TrainingSet& data, const Unknowns<const double>& x,
                                       AdaptiveDesign& design, MemberPrior& effects,
                                       MemberPrior& leniencies);

}  // namespace partita::learn
