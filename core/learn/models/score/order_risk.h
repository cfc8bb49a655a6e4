#pragma once

#include <functional>
#include <vector>

namespace partita::learn {

// How likely the order of some estimated scores is to be wrong.
//
// Method: sums Student's t over the pairs. Beyond a few hundred members or a few ranks apart, the
//         sum is estimated from an even sample of them.
class OrderRisk {
 public:
  // Of the errors in two of the scores, by their index in `means`.
  using CovarianceOf = std::function<double(int, int)>;

  OrderRisk(const std::vector<double>& means, CovarianceOf covariance, double degrees_of_freedom);

  // The expected number of pairs wrongly ordered by more than `tolerance`, if all variances were
  // `shrink` times smaller. Stops counting past `enough`.
  double Of(double tolerance, double shrink, double enough) const;

 private:
  struct Place {
    int index;
    double mean;
    double variance;
    // A few members can hold all the risk, so those are never left to the sample.
    bool doubtful = false;
  };

  CovarianceOf covariance_;
  double degrees_of_freedom_;
  std::vector<Place> ranked_;
};

}  // namespace partita::learn
