// The ratings of an adaptive fit as a linear problem, about the present estimate.
#pragma once

#include <span>
#include <vector>

#include "core/learn/data/training_set.h"
#include "core/learn/models/adaptive/adaptive_form.h"
#include "core/learn/models/adaptive/rating_scale.h"

namespace partita::learn {

// One value for each unknown of the ratings' equation: by row, by row again, and shared.
template <typename Number>
struct Unknowns {
  std::span<Number> effects;
  std::span<Number> leniencies;
  std::span<Number> shared;
};

// Cost: 4 bytes for each rating and shared coefficient, and 20 more for each rating.
class AdaptiveDesign {
 public:
  // What the fit keeps for one example.
  struct Rating {
    Site site;
    float slope = 1;              // Of the curve.
    float latent = 0;             // At the present estimate.
    float left_out_variance = 0;  // Of the latent value, without this rating.
  };

  // Settles the form from the data. `codes` holds each row's in turn. All must outlive the design.
  AdaptiveDesign(const TrainingSet& data, const AttributeCoding& coding,
                 std::span<const float> codes);

  const AdaptiveForm& form() const { return form_; }
  std::vector<Rating>& ratings() { return ratings_; }
  const std::vector<Rating>& ratings() const { return ratings_; }

  // The derivatives of an example's latent value by the shared coefficients. The fit sets those of
  // the bend and of the own company.
  float* Features(size_t n) { return &features_[n * width_]; }
  const float* Features(size_t n) const { return &features_[n * width_]; }

  // Moves to a new estimate, which sets each rating's latent value and slope.
  void MoveTo(const Unknowns<const double>& x);

  // These add to `out` the gradient of the log likelihood, and its Gauss-Newton Hessian times `v`.
  void AddGradient(const Unknowns<double>& out) const;
  void AddProduct(const Unknowns<const double>& v, const Unknowns<double>& out) const;

  // Adds terms for the pairs of categories that the residuals clearly call for, such as that those
  // from one region dislike those from another. Cost: one pass for each attribute.
  void AddPairTerms();

 private:
  void ChooseSizeTerms();
  void FillFeatures();

  // Calls `visit(rater's codes, companion's codes, share)` for the pairs that an example speaks of.
  template <typename Visit>
  void ForEachPair(Members rows, int rater, Visit visit) const;

  // Adds J' p to `out`, where `pull(g, n, rater, weights)` gives each example's p.
  template <typename Pull>
  void Spread(const Unknowns<double>& out, Pull pull) const;

  const TrainingSet& data_;
  const AttributeCoding& coding_;
  std::span<const float> codes_;
  AdaptiveForm form_;
  size_t width_ = 0;
  double own_company_ = 1;
  std::vector<float> features_;
  std::vector<Rating> ratings_;
};

}  // namespace partita::learn
