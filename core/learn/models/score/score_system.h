// The linear algebra of the score model.
#pragma once

#include <memory>
#include <vector>

#include "base/random.h"
#include "core/learn/data/training_set.h"

namespace partita::learn {

// The posterior covariance of the scores, by row.
class Covariance {
 public:
  Covariance() = default;

  // `cells` holds the whole matrix if it is longer than `rows`, and otherwise the diagonal.
  Covariance(int rows, std::vector<double> cells) : rows_(rows), cells_(std::move(cells)) {}

  bool full() const { return std::ssize(cells_) > rows_; }
  double At(int i, int j) const {
    return full() ? cells_[static_cast<size_t>(i) * rows_ + j] : i == j ? cells_[i] : 0;
  }

  void Widen(int row, double variance) {
    cells_[full() ? static_cast<size_t>(row) * rows_ + row : row] += variance;
  }

  // A draw from the centred normal distribution of `rows`, which must differ.
  std::vector<double> Draw(const std::vector<int>& rows, Random& random) const;

 private:
  int rows_ = 0;
  std::vector<double> cells_;
};

// The precision matrix of the scores,
//
//   H = sum over groups g of c_g 1_g 1_g' + p (I - 11'/n),
//
// where 1_g marks the group's rows, c_g is how much its ratings say, and p is the prior's precision
// about an unknown common mean.
class ScoreSystem {
 public:
  // Up to this many rows H is factorised, and its inverse is exact. Beyond, H is never formed:
  // it is solved by conjugate gradients, and only the diagonal of its inverse is estimated, by
  // Rao-Blackwellised sampling (Siden, Lindgren, Bolin and Villani, 2018).
  static constexpr int kMostDenseRows = 160;

  static std::unique_ptr<ScoreSystem> Create(const TrainingSet& data);
  static std::unique_ptr<ScoreSystem> CreateDense(const TrainingSet& data);
  static std::unique_ptr<ScoreSystem> CreateSparse(const TrainingSet& data);

  virtual ~ScoreSystem() = default;

  virtual void Set(std::vector<double> group_precisions, double prior_precision) = 0;

  // H^-1 b. Where that is iterative, it leaves at most this share of the squared residual.
  virtual std::vector<double> Solve(const std::vector<double>& b, double share_left) = 0;

  // How many parameters the ratings, rather than the prior, have determined. Where that is
  // estimated, each call improves on the last.
  virtual double Determined() = 0;

  virtual Covariance Invert() = 0;
};

}  // namespace partita::learn
