#include "core/learn/models/score/null_space.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/random.h"

namespace partita::learn {
namespace {

constexpr int kMostIterations = 200;

using Vector = std::vector<double>;

// For each row, the sum of its groups' totals.
Vector Seen(const TrainingSet& data, const Vector& change) {
  Vector seen(change.size());
  for (int g = 0; g < data.groups(); ++g) {
    double total = 0;
    for (const int row : data.RowsOf(g)) total += change[row];
    for (const int row : data.RowsOf(g)) seen[row] += total;
  }
  return seen;
}

double Dot(const Vector& a, const Vector& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

}  // namespace

std::vector<double> FindNullDirection(const TrainingSet& data) {
  // What is left of the start shrinks as the root of the rows, and by chance some more.
  const double size = 1000 * std::sqrt(data.rows());
  Vector change(data.rows());
  for (int row = 0; row < data.rows(); ++row)
    change[row] = size * Random(data.RowKey(row)).Normal();
  Vector residual = Seen(data, change);
  Vector direction = residual;
  double left = Dot(residual, residual);
  for (int i = 0; left > 1e-23 * size * size * data.groups(); ++i) {
    const Vector turned = Seen(data, direction);
    const double curvature = Dot(direction, turned);
    if (i == kMostIterations || curvature <= 0) return {};
    for (size_t row = 0; row < change.size(); ++row) {
      change[row] -= left / curvature * direction[row];
      residual[row] -= left / curvature * turned[row];
    }
    const double before = std::exchange(left, Dot(residual, residual));
    for (size_t row = 0; row < change.size(); ++row)
      direction[row] = residual[row] + left / before * direction[row];
  }
  const bool any =
      std::any_of(change.begin(), change.end(), [](double x) { return std::abs(x) > 0.5; });
  return any ? change : Vector();
}

}  // namespace partita::learn
