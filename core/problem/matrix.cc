#include "core/problem/matrix.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

#include "absl/strings/str_format.h"
#include "base/errors.h"

namespace partita {
namespace {

constexpr double kRounding = 1e-9;

std::string Cell(size_t row, size_t column) {
  return absl::StrCat("matrix[", row, "][", column, "]");
}

}  // namespace

absl::StatusOr<CompatibilityPtr> Matrix::Create(int size, std::vector<double> values) {
  const auto n = static_cast<size_t>(size);
  if (values.size() != n * n) {
    const size_t end = std::min(values.size(), n * n);
    return Invalid("matrix.values has ", values.size(), " cells, but ", n, " members need ", n * n,
                   ": ", Cell(end / std::max<size_t>(n, 1), end % std::max<size_t>(n, 1)),
                   values.size() < n * n ? " is missing" : " is one too many");
  }
  for (size_t cell = 0; cell < values.size(); ++cell) {
    if (std::abs(values[cell]) <= kLargestWeight) continue;
    return Invalid(Cell(cell / n, cell % n), " is ", values[cell],
                   ": a weight must be finite, and at most ", kLargestWeight, " in size");
  }
  for (size_t i = 0; i < n; ++i) {
    for (size_t j = i + 1; j < n; ++j) {
      double& upper = values[i * n + j];
      double& lower = values[j * n + i];
      if (upper == lower) continue;
      if (std::abs(upper - lower) > kRounding * std::abs(upper)) {
        return Invalid(absl::StrFormat("%s is %.12g but %s is %.12g: the matrix must be symmetric",
                                       Cell(i, j), upper, Cell(j, i), lower));
      }
      upper = lower = (upper + lower) / 2;
    }
  }
  return std::make_shared<Matrix>(size, std::move(values));
}

std::shared_ptr<const Matrix> Matrix::From(const EvaluatorPtr& weights) {
  if (auto matrix = std::dynamic_pointer_cast<const Matrix>(weights)) return matrix;
  const int n = weights->size();
  std::vector<double> values(static_cast<size_t>(n) * n);
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j <= i; ++j)
      values[i * n + j] = values[j * n + i] = weights->pairwise()->At(i, j);
  }
  return std::make_shared<Matrix>(n, std::move(values));
}

std::shared_ptr<const Matrix> Matrix::OfPairs(const GroupEvaluator& evaluator, PairValue kind) {
  const int n = evaluator.size();
  std::vector<double> values(static_cast<size_t>(n) * n);
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < i; ++j) {
      const int pair[] = {j, i};
      values[i * n + j] = values[j * n + i] =
          kind == PairValue::kHappiness ? 2 * evaluator.Happiness(pair) : evaluator.WorstPair(pair);
    }
  }
  return std::make_shared<Matrix>(n, std::move(values));
}

std::pair<double, double> Matrix::Extremes() const {
  double least = kInfinity;
  double greatest = -kInfinity;
  for (int i = 1; i < size_; ++i) {
    for (const double weight : Row(i).first(i)) {
      least = std::min(least, weight);
      greatest = std::max(greatest, weight);
    }
  }
  return {least, greatest};
}

std::vector<double> Matrix::SortedSample(int count, Random& random) const {
  std::vector<double> sample(count);
  for (double& weight : sample) {
    const int i = random.Below(size_);
    weight = At(i, (i + 1 + random.Below(size_ - 1)) % size_);
  }
  std::sort(sample.begin(), sample.end());
  return sample;
}

CompatibilityPtr Matrix::Among(Members members) const {
  std::vector<double> values;
  values.reserve(members.size() * members.size());
  for (const int i : members) {
    for (const int j : members) values.push_back(At(i, j));
  }
  return std::make_shared<Matrix>(members.size(), std::move(values));
}

std::vector<double> Matrix::OffDiagonalRowSums() const {
  std::vector<double> sums(size_);
  for (int i = 0; i < size_; ++i) {
    const std::span<const double> row = Row(i);
    sums[i] = std::accumulate(row.begin() + i + 1, row.end(),
                              std::accumulate(row.begin(), row.begin() + i, 0.0));
  }
  return sums;
}

std::vector<Weights> Matrix::BestPartners(int count) const {
  std::vector<Weights> best(size_);
  std::vector<double> others;
  for (int i = 0; i < size_; ++i) {
    others.assign(Row(i).begin(), Row(i).end());
    others[i] = -kInfinity;
    std::partial_sort(others.begin(), others.begin() + count, others.end(), std::greater<>());
    for (int j = 0; j < count; ++j) best[i].Add(others[j]);
  }
  return best;
}

Weights Matrix::Towards(int member, Members group, int skipped) const {
  const std::span<const double> row = Row(member);
  Weights weights;
  for (const int other : group) {
    if (other != skipped) weights.Add(row[other]);
  }
  return weights;
}

}  // namespace partita
