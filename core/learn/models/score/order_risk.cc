#include "core/learn/models/score/order_risk.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/math/statistics.h"
#include "core/problem/scores.h"

namespace partita::learn {
namespace {

// The sum is sampled at about this many members, which bounds its cost on a large roster. Each is
// compared with every one of the nearest ranks, where most of the risk lies, and then with fewer.
constexpr int kMostAnchors = 400;
constexpr int kNearestRanks = 16;
// A member whose variance is this many times the mean is doubtful.
constexpr double kDoubtfulVariance = 2;
// NormalScoreOfT needs more than half a degree of freedom.
constexpr double kLeastFreedom = 0.6;

// Beyond these, a pair's chance is under 1e-12, and is not worth working out.
constexpr double kNegligibleT = 9;
constexpr double kFreedomToNeglect = 60;

}  // namespace

OrderRisk::OrderRisk(const std::vector<double>& means, CovarianceOf covariance,
                     double degrees_of_freedom)
    : covariance_(std::move(covariance)), degrees_of_freedom_(degrees_of_freedom) {
  ranked_.reserve(means.size());
  Moments variances;
  for (const int index : DescendingOrder(means)) {
    ranked_.push_back({index, means[index], covariance_(index, index)});
    variances.Add(ranked_.back().variance);
  }
  for (Place& place : ranked_)
    place.doubtful = place.variance > kDoubtfulVariance * variances.mean();
}

double OrderRisk::Of(double tolerance, double shrink, double enough) const {
  const auto n = static_cast<int>(ranked_.size());
  const double freedom = std::max(degrees_of_freedom_ * shrink, kLeastFreedom);
  const auto chance = [&](const Place& high, const Place& low) {
    const double variance =
        std::max(high.variance + low.variance - 2 * covariance_(high.index, low.index), 1e-300);
    const double t = (high.mean - low.mean + tolerance) / std::sqrt(variance / shrink);
    return t > kNegligibleT && freedom > kFreedomToNeglect ? 0
                                                           : NormalTail(NormalScoreOfT(t, freedom));
  };
  const auto doubtful = [&](int at) { return ranked_[at].doubtful; };
  const int every = 1 + n / kMostAnchors;
  double risk = 0;
  for (int at = 0; at < n && risk <= enough; ++at) {
    if (!doubtful(at) && at % every != 0) continue;
    for (int gap = 1, step = 1; gap < n; step = 1 + gap / kNearestRanks, gap += step) {
      double sum = 0;
      if (at + gap < n && (doubtful(at) || !doubtful(at + gap)))
        sum += chance(ranked_[at], ranked_[at + gap]);
      if (at >= gap && doubtful(at) && !doubtful(at - gap))
        sum += chance(ranked_[at - gap], ranked_[at]);
      risk += sum * step * (doubtful(at) ? 1 : every);
    }
  }
  return risk;
}

}  // namespace partita::learn
