#include "core/learn/validation/regression.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <limits>

namespace partita::learn {

Belief Regress(std::span<const RegressionPoint> points) {
  constexpr Belief kUnknown = {0, std::numeric_limits<double>::infinity()};
  // A column that varies by less than this share of its size holds only rounding.
  constexpr double kRounding = 1e-9;
  using Eigen::Vector3d;
  const auto columns = [](const RegressionPoint& point) {
    return Vector3d(point.feature, point.controls[0], point.controls[1]);
  };
  double total = 0;
  double mean_outcome = 0;
  Vector3d mean = Vector3d::Zero();
  for (const RegressionPoint& point : points) total += point.weight;
  if (total == 0) return kUnknown;
  for (const RegressionPoint& point : points) {
    mean += point.weight / total * columns(point);
    mean_outcome += point.weight / total * point.outcome;
  }
  Eigen::Matrix3d squares = Eigen::Matrix3d::Zero();
  Vector3d joint = Vector3d::Zero();
  for (const RegressionPoint& point : points) {
    const Vector3d x = columns(point) - mean;
    squares += point.weight / total * x * x.transpose();
    joint += point.weight / total * (point.outcome - mean_outcome) * x;
  }
  if (squares(0, 0) <= std::pow(kRounding * mean[0], 2)) return kUnknown;
  for (int c = 0; c < 3; ++c)
    squares(c, c) = squares(c, c) * (1 + kRounding) + std::pow(kRounding * mean[c], 2) + 1e-200;
  const Eigen::Matrix3d inverse = squares.ldlt().solve(Eigen::Matrix3d::Identity());
  const Vector3d coefficients = inverse * joint;
  double variance = 0;
  for (const RegressionPoint& point : points) {
    const Vector3d x = columns(point) - mean;
    const double share = point.weight / total;
    const double leverage = share * (1 + x.dot(inverse * x));
    variance += std::pow(share * inverse.row(0).dot(x) *
                             (point.outcome - mean_outcome - x.dot(coefficients)) /
                             std::max(1 - leverage, 1e-6),
                         2);
  }
  return std::isfinite(variance) ? Belief{coefficients[0], std::sqrt(variance)} : kUnknown;
}

}  // namespace partita::learn
