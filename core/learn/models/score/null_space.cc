#include "core/learn/models/score/null_space.h"

#include <Eigen/Core>
#include <cmath>

#include "base/random.h"
#include "core/math/conjugate_gradient.h"

namespace partita::learn {
namespace {

using Eigen::ArrayXd;

constexpr int kMostIterations = 200;

// The start's part in a null direction shrinks as the root of the rows, and by chance some more.
// Starting this much larger leaves entries of 1 or more in all but one case in a thousand.
constexpr double kStartScale = 1000;

// The squared residual, relative to the start's, at which only rounding is left.
constexpr double kTolerance = 1e-23;

// For each row, the sum of its groups' totals. It is 0 exactly for a null direction.
ArrayXd SumsOfGroupTotals(const TrainingSet& data, const ArrayXd& change) {
  ArrayXd sums = ArrayXd::Zero(change.size());
  for (int g = 0; g < data.groups(); ++g) {
    double total = 0;
    for (const int row : data.RowsOf(g)) total += change[row];
    for (const int row : data.RowsOf(g)) sums[row] += total;
  }
  return sums;
}

}  // namespace

std::vector<double> FindNullDirection(const TrainingSet& data) {
  const double size = kStartScale * std::sqrt(data.rows());
  ArrayXd change(data.rows());
  for (int row = 0; row < data.rows(); ++row)
    change[row] = size * Random(data.RowKey(row)).Normal();
  const auto multiply = [&](const ArrayXd& v) { return SumsOfGroupTotals(data, v); };
  const bool solved = ConjugateGradient(
      multiply, [](const ArrayXd& v) { return v; }, ArrayXd(-multiply(change)),
      kTolerance * size * size * data.groups(), kMostIterations, change);
  if (!solved || (change.abs() <= 0.5).all()) return {};
  return {change.begin(), change.end()};
}

}  // namespace partita::learn
