// How a rater's feeling, a latent number, becomes the rating that they give.
//
// If ratings take only a few values, as stars do, the feeling plus normal noise is cut into them at
// points that are learned (an ordered probit). That is how the model knows that a five-star rider
// cannot be made any happier. Otherwise a rating is the feeling plus noise, in other units.
#pragma once

#include <span>
#include <vector>

#include "core/learn/data/training_set.h"
#include "core/math/statistics.h"

namespace partita::learn {

// What one rating says of its latent value, as a normal distribution.
struct Site {
  float mean = 0;
  float precision = 0;
};

// Latent values have about mean 0 and variance 1, noise included.
class RatingScale {
 public:
  // `weights` has one for each example, and must not be all 0.
  RatingScale(std::span<const TrainingSet::Example> examples, std::span<const float> weights,
              int members);

  bool is_ordinal() const { return !cuts_.empty(); }
  int levels() const { return static_cast<int>(levels_.size()); }
  double highest() const { return highest_; }

  // The noise's variance, in latent units.
  double noise() const { return noise_; }

  // The expected rating, and its slope, for a latent value that is known up to this variance. It is
  // never beyond an end of the scale.
  double Expected(double latent, double variance) const;
  double Slope(double latent, double variance) const;

  // The standard deviation of the ratings of a latent value, if its noise has this variance.
  double Scatter(double latent, double noise) const;

  // What `rating` says, given what was believed without it (expectation propagation; Minka, 2001).
  Site SiteOf(double rating, double latent, double variance) const;

  // A rating, with what all the others say of its latent value.
  struct LeftOut {
    double rating;
    float latent;
    float variance;
    float weight;
    float fade;
  };

  // Moves the noise and the cuts one step towards where they predict best. Returns the step's size.
  double Improve(std::span<const LeftOut> ratings);

 private:
  // The probability of a rating's level, and the densities and positions of its two cuts.
  struct Window;
  Window WindowOf(double rating, double latent, double stddev) const;
  void WidenOpenEnds(std::span<const TrainingSet::Example> examples,
                     std::span<const float> weights);
  double ImproveNoise(std::span<const LeftOut> ratings);
  double ImproveCuts(std::span<const LeftOut> ratings);

  double lowest_;
  double highest_;
  double mean_ = 0;  // These two turn latent units into the ratings' own.
  double unit_ = 1;
  double noise_;
  int steps_ = 0;
  double imagined_ratings_ = 0;
  std::vector<double> levels_;  // Ascending. They are empty unless the scale is ordinal.
  std::vector<double> cuts_;    // There is one between each two levels.
};

}  // namespace partita::learn
