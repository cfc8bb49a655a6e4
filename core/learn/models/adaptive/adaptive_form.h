// The equation of the adaptive model. The feeling of a rater in a group is
//
//   Curve(the mean effect of their company) + their leniency + a level + terms for the group's size
//                                           + terms for how their companions' attributes suit
//                                           theirs
//                                           + the group's tastes + the drift of all ratings over
//                                           the rounds,
//
// and RatingScale turns it into a rating. A rating of the group as a whole has no leniency, and
// averages the attributes' terms over all the members.
#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <vector>

#include "core/learn/models/adaptive/attribute_coding.h"

namespace partita::learn {

// The coefficients that all ratings share start with these. Those of the sizes, of drift and of the
// matches follow.
enum SharedCoefficient : int {
  kLevel,
  kBend,
  kOwnCompany,  // At 1, raters count as their own company as much as anyone; at 0, not at all.
  kFirstSizeTerm,
};

// A parabola, which is the paper's square if the bend is one over the mean score. Where it would
// turn back it goes on nearly flat, so that better company is never worse.
class Curve {
 public:
  Curve(double bend, double company)
      : bend_(bend),
        company_(company),
        bent_(bend * company >= kLeastSlope - 1 ? company : (kLeastSlope - 1) / bend) {}

  double value() const { return company_ + bend_ * by_bend(); }
  double slope() const { return 1 + bend_ * bent_; }
  double by_bend() const { return bent_ * (company_ - bent_ / 2); }  // The derivative by the bend.
  double slope_by_bend() const { return bent_ == company_ ? company_ : 0; }

 private:
  static constexpr double kLeastSlope = 0.05;

  double bend_;
  double company_;
  double bent_;
};

// How much each member's effect counts in a rater's company. The weights add up to 1.
struct CompanyWeights {
  // For a rating of the group as a whole, `own_company` is 1.
  CompanyWeights(double own_company, size_t size)
      : own(size == 1 ? 1 : own_company / static_cast<double>(size)),
        other(size == 1 ? 0 : (1 - own) / static_cast<double>(size - 1)) {}

  // The company, given the sum over the whole group and the rater's own part of it.
  double Of(double sum, double rater) const { return other * (sum - rater) + own * rater; }

  double own;
  double other;
};

// Which terms a session's equation has.
struct AdaptiveForm {
  int first_drift() const { return kFirstSizeTerm + size_terms(); }
  int first_match() const { return first_drift() + (has_drift ? kDriftTerms : 0); }
  int coefficients() const { return first_match() + static_cast<int>(matches.size()); }

  // With two sizes there is a slope. With more, the commonest sizes have a term each as well.
  int size_terms() const {
    return sizes.size() < 2 ? 0 : sizes.size() == 2 ? 1 : 1 + static_cast<int>(sizes.size());
  }

  // The slope reaches one step beyond the sizes that have been seen, and no further.
  double SizeTerm(int term, size_t size) const {
    if (term > 0) return static_cast<int>(size) == sizes[term - 1] ? 1 : 0;
    return (std::clamp(static_cast<int>(size), smallest_size - 1, largest_size + 1) - mean_size) /
           size_unit;
  }

  // Groups are sorted more as a session learns. Without these terms, a general rise in the ratings
  // would pass for the gain of that. They stand for a steady change, one in the first quarter of
  // the rounds and one in the last. `age` is from 0 to 1, and each is 0 for the present.
  static constexpr int kDriftTerms = 3;
  static std::array<float, kDriftTerms> DriftTerms(float age) {
    return {age, std::max(0.0F, 4 * age - 3), std::min(1.0F, 4 * age)};
  }

  std::vector<int> sizes;
  int smallest_size = 0;
  int largest_size = 0;
  double mean_size = 0;
  double size_unit = 1;
  std::vector<MatchTerm> matches;
  bool has_drift = false;   // Whether the ratings are of more than one round.
  bool has_raters = false;  // Whether any rating is signed.
};

}  // namespace partita::learn
