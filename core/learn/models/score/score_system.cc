#include "core/learn/models/score/score_system.h"

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/math/conjugate_gradient.h"

namespace partita::learn {
namespace {

using Eigen::ArrayXd;
using Eigen::MatrixXd;
using Eigen::VectorXd;

// Keeps a factorisation positive when rounding would not.
constexpr double kJitter = 1e-13;

class DenseSystem final : public ScoreSystem {
 public:
  explicit DenseSystem(const TrainingSet& data) : data_(data), n_(data.rows()) {}

  void Set(std::vector<double> group_precisions, double prior_precision) override {
    prior_ = prior_precision;
    MatrixXd h = MatrixXd::Constant(n_, n_, -prior_ / n_);
    for (int g = 0; g < data_.groups(); ++g) {
      const Members rows = data_.RowsOf(g);
      for (size_t a = 0; a < rows.size(); ++a) {
        for (const int row : rows.subspan(a)) h(row, rows[a]) += group_precisions[g];
      }
    }
    h.diagonal().array() += prior_ + kJitter * h.diagonal().maxCoeff();
    factor_.compute(h);
    inverse_factor_ = factor_.matrixL().solve(MatrixXd::Identity(n_, n_));
  }

  std::vector<double> Solve(const std::vector<double>& b, double /*share_left*/) override {
    const VectorXd x =
        inverse_factor_.transpose() * (inverse_factor_ * VectorXd::Map(b.data(), n_));
    return {x.begin(), x.end()};
  }

  double Determined() override {
    return n_ - prior_ * (inverse_factor_.squaredNorm() -
                          inverse_factor_.rowwise().sum().squaredNorm() / n_);
  }

  Covariance Invert() override {
    const MatrixXd inverse = inverse_factor_.transpose() * inverse_factor_;
    return {n_, {inverse.data(), inverse.data() + inverse.size()}};
  }

 private:
  const TrainingSet& data_;
  int n_;
  double prior_ = 0;
  Eigen::LLT<MatrixXd> factor_;
  MatrixXd inverse_factor_;
};

// Works in units of the prior's standard deviation, in which the prior's precision is 1.
class SparseSystem final : public ScoreSystem {
 public:
  explicit SparseSystem(const TrainingSet& data) : data_(data), n_(data.rows()) {}

  void Set(std::vector<double> group_precisions, double prior_precision) override {
    precisions_ = std::move(group_precisions);
    prior_ = prior_precision;
    diagonal_.setOnes(n_);
    for (int g = 0; g < data_.groups(); ++g) {
      precisions_[g] /= prior_;
      for (const int row : data_.RowsOf(g)) diagonal_[row] += precisions_[g];
    }
  }

  std::vector<double> Solve(const std::vector<double>& b, double share_left) override {
    const Single residual = Single::Map(b.data(), 1, n_) / prior_;
    Single x = Single::Zero(1, n_);
    Refine(residual, share_left * Dot(Precondition(residual), residual), x);
    return {x.begin(), x.end()};
  }

  // A mean-field estimate: a group tells a member less, the less is known of the group.
  double Determined() override {
    if (inflation_.size() == 0) inflation_.setOnes(n_);
    double determined = 0;
    for (int sweep = 0; sweep < 2; ++sweep) {
      const ArrayXd variances = (inflation_ / diagonal_).min(1);
      ArrayXd precision = ArrayXd::Ones(n_);
      determined = 0;
      for (int g = 0; g < data_.groups(); ++g) {
        double unknown = 0;
        for (const int row : data_.RowsOf(g)) unknown += variances[row];
        const double told = precisions_[g] / (1 + precisions_[g] * unknown);
        for (const int row : data_.RowsOf(g)) precision[row] += told;
        determined += told * unknown;
      }
      inflation_ = diagonal_ / precision;
    }
    return std::min<double>(determined, n_);
  }

  // Each sample starts as a draw from the prior and is then bent to fit noisy copies of the
  // ratings, so what the ratings leave open stays open however early the solver stops.
  Covariance Invert() override {
    Samples x(kSamples, n_);
    for (int row = 0; row < n_; ++row) x.col(row) = Signs(data_.RowKey(row));
    Samples residual = Samples::Zero(kSamples, n_);
    Spread(x, residual, [&](int g, const Sample& sum) -> Sample {
      const auto precision = static_cast<float>(precisions_[g]);
      return std::sqrt(precision) * Signs(~data_.GroupKey(g)) - precision * sum;
    });
    Refine(std::move(residual), kSampleTolerance * n_ * kSamples, x);
    // A row's variance is its variance given the others, plus that of its mean given the others.
    x -= Precondition(Multiply(x));
    std::vector<double> variances(n_);
    for (int row = 0; row < n_; ++row) {
      variances[row] = std::min(1 / diagonal_[row] + x.col(row).square().mean(), 1.0) / prior_;
    }
    return {n_, std::move(variances)};
  }

 private:
  static constexpr int kSamples = 16;  // One cache line a row.
  static constexpr int kMostIterations = 150;
  // A sample is solved until its squared error is this share of a posterior variance.
  static constexpr double kSampleTolerance = 0.005;
  static constexpr int kLookAhead = 12;

  // A block is some vectors side by side, with one column for each row of H.
  using Single = Eigen::Array<double, 1, Eigen::Dynamic>;
  using Samples = Eigen::Array<float, kSamples, Eigen::Dynamic>;
  using Sample = Eigen::Array<float, kSamples, 1>;

  static Sample Signs(uint64_t key) {
    const uint64_t bits = Mix(key, kSamples);
    Sample signs;
    for (int i = 0; i < kSamples; ++i) signs[i] = (bits >> i & 1) != 0 ? 1 : -1;
    return signs;
  }

  // For each group, adds pull(g, the sum of its columns of x) to its columns of `out`.
  template <typename Block, typename Pull>
  void Spread(const Block& x, Block& out, Pull pull) const {
    using Column = Eigen::Array<typename Block::Scalar, Block::RowsAtCompileTime, 1>;
    for (int g = 0; g < data_.groups(); ++g) {
      if (Block::RowsAtCompileTime > 1 && g + kLookAhead < data_.groups()) {
        for (const int row : data_.RowsOf(g + kLookAhead)) {
          __builtin_prefetch(x.col(row).data());
          __builtin_prefetch(out.col(row).data());
        }
      }
      Column sum = Column::Zero();
      for (const int row : data_.RowsOf(g)) sum += x.col(row);
      sum = pull(g, sum);
      for (const int row : data_.RowsOf(g)) out.col(row) += sum;
    }
  }

  template <typename Block>
  Block Multiply(const Block& x) const {
    Block product = x.colwise() - x.rowwise().mean().eval();
    Spread(x, product, [&](int g, const auto& sum) {
      return (static_cast<typename Block::Scalar>(precisions_[g]) * sum).eval();
    });
    return product;
  }

  template <typename Block>
  Block Precondition(const Block& x) const {
    return x.rowwise() / diagonal_.cast<typename Block::Scalar>().transpose();
  }

  // Adds H^-1 residual to x.
  template <typename Block>
  void Refine(Block residual, double tolerance, Block& x) const {
    ConjugateGradient([this](const Block& v) { return Multiply(v); },
                      [this](const Block& v) { return Precondition(v); }, std::move(residual),
                      tolerance, kMostIterations, x);
  }

  const TrainingSet& data_;
  int n_;
  double prior_ = 0;
  std::vector<double> precisions_;
  ArrayXd diagonal_;
  ArrayXd inflation_;  // Each row's variance times its diagonal, carried from call to call.
};

}  // namespace

std::vector<double> Covariance::Draw(const std::vector<int>& rows, Random& random) const {
  const auto n = static_cast<int>(rows.size());
  VectorXd draw(n);
  for (double& value : draw) value = random.Normal();
  if (full()) {
    MatrixXd among(n, n);
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j < n; ++j) among(i, j) = At(rows[i], rows[j]) * (i == j ? 1 + 1e-9 : 1);
    }
    draw = among.llt().matrixL() * draw;
  } else {
    for (int i = 0; i < n; ++i) draw[i] *= std::sqrt(cells_[rows[i]]);
  }
  return {draw.begin(), draw.end()};
}

std::unique_ptr<ScoreSystem> ScoreSystem::Create(const TrainingSet& data) {
  return data.rows() <= kMostDenseRows ? CreateDense(data) : CreateSparse(data);
}

std::unique_ptr<ScoreSystem> ScoreSystem::CreateDense(const TrainingSet& data) {
  return std::make_unique<DenseSystem>(data);
}

std::unique_ptr<ScoreSystem> ScoreSystem::CreateSparse(const TrainingSet& data) {
  return std::make_unique<SparseSystem>(data);
}

}  // namespace partita::learn
