#include "core/learn/models/low_rank/gibbs_sampler.h"

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/random.h"

namespace partita::learn {

using Eigen::MatrixXf;
using Eigen::VectorXf;

namespace {

// The sums that are kept up step by step drift in single precision, so they are redone this often.
constexpr int kSweepsBetweenRecounts = 16;
// Added coordinates start large enough to explain this share of what is unexplained between them.
// Starting at 0 they would stay there, since each one's gradient is in proportion to the others.
constexpr double kShareForNewCoordinates = 0.3;
// In units of the ratings' variance: an imagined squared error, and the least noise. They keep the
// precisions within single precision when the ratings have no noise at all.
constexpr double kImaginedError = 0.01;
constexpr double kLeastNoise = 1e-5;
// The chain starts as if the scores explained some of the ratings' variance, and the members' own
// terms less. The priors' guesses are shares of the starting variances, so that a coordinate which
// the ratings do not need can shrink. The sweeps estimate every variance anew.
constexpr double kFirstScoreVariance = 0.1;
constexpr double kFirstOwnVariance = 0.02;
constexpr float kFirstGuessShare = 0.1F;
constexpr float kNewCoordinateGuessShare = 0.3F;
// With few degrees of freedom, the cube root of a chi-squared draw could come out as 0 or less.
constexpr double kLeastCubeRoot = 0.2;

}  // namespace

std::span<const float> LowRankSample::Of(int row) const {
  if (row == RowIndex::kUnseen) return prior_mean;
  return {rows.data() + static_cast<size_t>(row) * (rank + 1), prior_mean.size()};
}

double LowRankSample::Happiness(std::span<const std::span<const float>> group) const {
  const auto size = static_cast<double>(group.size());
  double total = base * size * (size - 1);
  for (const std::span<const float> row : group) total += row[rank];
  for (int d = 0; d < rank; ++d) {
    double sum = 0;
    for (const std::span<const float> row : group) {
      total += 2 * sum * row[d];
      sum += row[d];
    }
  }
  return total / (size * size);
}

// Works in units of the ratings' spread, in single precision. A row's parameters are a column here.
class GibbsSampler::Chain {
 public:
  Chain(const TrainingSet& data, const RobustGroupStats& stats, uint64_t seed)
      : data_(data),
        random_(seed),
        size_(std::max(2.0, data.mean_group_size())),
        groups_of_(data.rows()) {
    const double level = stats.Mean();
    unit_ =
        std::max({std::sqrt(stats.SquaredSpread() / stats.TotalWeight()), 1e-3 * std::abs(level)});
    if (unit_ < 1e-30) unit_ = 1;
    weight_unit_ = stats.TotalWeight() / stats.count;
    for (int g = 0; g < data.groups(); ++g) {
      for (const int row : data.RowsOf(g)) groups_of_[row].push_back(g);
    }
    // The first coordinate starts as a score would: the root of the mean happiness.
    const double score = std::sqrt(std::clamp(level / unit_, 1.0, 100.0));
    base_ = level / unit_ - score * score;
    mean_ = Eigen::VectorXd{{score, level / unit_}}.cast<float>();
    variance_ = Eigen::VectorXd{{kFirstScoreVariance * size_ / (score * score),
                                 kFirstOwnVariance * std::pow(size_, 3)}}
                    .cast<float>();
    guess_ = kFirstGuessShare * variance_;
    parameters_ = mean_.replicate(1, data.rows());
    Observe(stats);
    Recount();
  }

  void Observe(const RobustGroupStats& stats) {
    const int groups = data_.groups();
    root_weights_ =
        (Eigen::ArrayXd::Map(stats.weights.data(), groups) / weight_unit_).sqrt().cast<float>();
    targets_ = (Eigen::ArrayXd::Map(stats.means.data(), groups) / unit_).cast<float>();
    scatter_ = stats.scatter / (unit_ * unit_ * weight_unit_);
    count_ = stats.count;
    meeting_scatter_ = stats.meeting_scatter / (unit_ * unit_ * weight_unit_);
    repeat_raters_ = stats.repeat_raters;
  }

  void Resume(const LowRankSample& tastes) {
    const int width = tastes.rank + 1;
    guess_[tastes.rank] = guess_[rank()];
    guess_.conservativeResize(width);
    parameters_ = MatrixXf::Map(tastes.rows.data(), width, data_.rows());
    const VectorXf inverse = Units().cwiseInverse();
    parameters_ = inverse.asDiagonal() * parameters_;
    mean_ = VectorXf::Map(tastes.prior_mean.data(), width).cwiseProduct(inverse);
    variance_ = VectorXf::Map(tastes.prior_stddev.data(), width).cwiseProduct(inverse).cwiseAbs2();
    base_ = tastes.base / unit_;
    Recount();
  }

  void Widen(int wider) {
    const int old = rank();
    const auto variance = static_cast<float>(std::sqrt(
        kShareForNewCoordinates * noise_ * std::pow(size_, 3) / (2 * (size_ - 1) * (wider - old))));
    const auto stretch = [&](VectorXf& values, float fill) {
      const float last = values[old];
      values.conservativeResize(wider + 1);
      values.segment(old, wider - old).setConstant(fill);
      values[wider] = last;
    };
    stretch(mean_, 0);
    stretch(variance_, variance);
    stretch(guess_, kNewCoordinateGuessShare * variance);
    parameters_.conservativeResize(wider + 1, Eigen::NoChange);
    parameters_.row(wider) = parameters_.row(old);
    for (int row = 0; row < data_.rows(); ++row) {
      parameters_.col(row).segment(old, wider - old) =
          0.5F * std::sqrt(variance) * Normals(wider - old);
    }
    Recount();
  }

  void Sweep(double tightness) {
    VectorXf precision = variance_.cwiseInverse();
    precision.segment(1, rank() - 1) *= static_cast<float>(tightness);
    for (int row = 0; row < data_.rows(); ++row) DrawRow(row, precision);
    DrawBase();
    DrawPriors();
    const double error = ((targets_ - fitted_) * root_weights_).cast<double>().square().sum();
    const double squares = error + scatter_ + kImaginedError;
    const double by_meeting =
        (squares - meeting_scatter_) * (count_ + 1) / (count_ - repeat_raters_ + 1);
    noise_ = std::max(std::max(squares, by_meeting) / ChiSquared(count_ + 1), kLeastNoise);
    if (++sweeps_ % kSweepsBetweenRecounts == 0) Recount();
  }

  LowRankSample tastes() const {
    const VectorXf units = Units();
    const auto to_vector = [](const MatrixXf& values) {
      return std::vector<float>(values.data(), values.data() + values.size());
    };
    return {rank(), base_ * unit_, to_vector(units.asDiagonal() * parameters_),
            to_vector(mean_.cwiseProduct(units)),
            to_vector(variance_.cwiseSqrt().cwiseProduct(units))};
  }

  double noise_variance() const { return noise_ * unit_ * unit_ * weight_unit_; }

  std::vector<double> Predictions() const {
    const Eigen::ArrayXd predictions = fitted_.cast<double>() * unit_;
    return {predictions.begin(), predictions.end()};
  }

 private:
  int rank() const { return static_cast<int>(parameters_.rows()) - 1; }
  float SizeOf(int g) const { return static_cast<float>(data_.RowsOf(g).size()); }

  VectorXf Units() const {
    VectorXf units = VectorXf::Constant(rank() + 1, static_cast<float>(std::sqrt(unit_)));
    units[rank()] = static_cast<float>(unit_);
    return units;
  }

  VectorXf Normals(int count) {
    VectorXf values(count);
    for (float& value : values) value = static_cast<float>(random_.Normal());
    return values;
  }

  // Wilson and Hilferty's approximation.
  double ChiSquared(double freedom) {
    const double spread = 2 / (9 * freedom);
    return freedom *
           std::pow(std::max(kLeastCubeRoot, 1 - spread + std::sqrt(spread) * random_.Normal()), 3);
  }

  void Recount() {
    sums_.setZero(rank() + 1, data_.groups());
    fitted_.resize(data_.groups());
    for (int g = 0; g < data_.groups(); ++g) {
      float pairs = 0;
      for (const int row : data_.RowsOf(g)) {
        pairs += sums_.col(g).head(rank()).dot(parameters_.col(row).head(rank()));
        sums_.col(g) += parameters_.col(row);
      }
      const float size = SizeOf(g);
      fitted_[g] = (2 * pairs + sums_(rank(), g)) / (size * size) +
                   static_cast<float>(base_) * (1 - 1 / size);
    }
  }

  // Given everyone else, happiness is linear in one member's parameters: a Bayesian regression.
  void DrawRow(int row, const VectorXf& prior_precision) {
    const std::vector<int>& groups = groups_of_[row];
    const auto count = static_cast<int>(groups.size());
    auto own = parameters_.col(row);
    MatrixXf slopes(rank() + 1, count);
    VectorXf weights(count);
    VectorXf misses(count);
    const auto sharpness = static_cast<float>(1 / std::sqrt(noise_));
    for (int i = 0; i < count; ++i) {
      const int g = groups[i];
      const float share = 1 / (SizeOf(g) * SizeOf(g));
      slopes.col(i) = 2 * share * (sums_.col(g) - own);
      slopes(rank(), i) = share;
      weights[i] = root_weights_[g] * sharpness;
      misses[i] = (targets_[g] - fitted_[g]) * weights[i];
    }
    const MatrixXf weighted = slopes * weights.asDiagonal();
    MatrixXf precision = prior_precision.asDiagonal();
    precision.selfadjointView<Eigen::Lower>().rankUpdate(weighted);
    precision.diagonal() *= 1 + 1e-5F;
    const Eigen::LLT<MatrixXf> factor(precision);
    VectorXf change = weighted * misses + prior_precision.cwiseProduct(mean_ - own);
    factor.matrixL().solveInPlace(change);
    change += Normals(rank() + 1);
    factor.matrixU().solveInPlace(change);
    if (factor.info() != Eigen::Success || !change.allFinite()) return;
    own += change;
    for (int i = 0; i < count; ++i) {
      sums_.col(groups[i]) += change;
      fitted_[groups[i]] += slopes.col(i).dot(change);
    }
  }

  void DrawBase() {
    double precision = 1e-2;
    double pull = 0;
    for (int g = 0; g < data_.groups(); ++g) {
      const double slope = 1 - 1 / SizeOf(g);
      const double weight = root_weights_[g] * root_weights_[g] / noise_;
      precision += weight * slope * slope;
      pull += weight * slope * (targets_[g] - fitted_[g]);
    }
    const double change = pull / precision + random_.Normal() / std::sqrt(precision);
    base_ += change;
    for (int g = 0; g < data_.groups(); ++g)
      fitted_[g] += static_cast<float>(change) * (1 - 1 / SizeOf(g));
  }

  void DrawPriors() {
    const double rows = data_.rows();
    for (int d = 0; d <= rank(); ++d) {
      const auto values = parameters_.row(d).array();
      mean_[d] =
          values.mean() + static_cast<float>(std::sqrt(variance_[d] / rows) * random_.Normal());
      const double squares = (values - mean_[d]).square().sum() + 2 * guess_[d];
      variance_[d] = static_cast<float>(squares / ChiSquared(rows + 2));
    }
  }

  const TrainingSet& data_;
  Random random_;
  double size_;
  std::vector<std::vector<int>> groups_of_;
  double unit_ = 1;
  double weight_unit_ = 1;

  Eigen::ArrayXf root_weights_;
  Eigen::ArrayXf targets_;
  double scatter_ = 0;
  double count_ = 0;
  double meeting_scatter_ = 0;
  double repeat_raters_ = 0;

  MatrixXf parameters_;
  double base_ = 0;
  double noise_ = 1;
  VectorXf mean_;
  VectorXf variance_;
  VectorXf guess_;  // The variances of two imagined members, which keep a prior from collapsing.

  MatrixXf sums_;  // By group: the sum of its members' parameters.
  Eigen::ArrayXf fitted_;
  int sweeps_ = 0;
};

GibbsSampler::GibbsSampler(const TrainingSet& data, const RobustGroupStats& stats, uint64_t seed)
    : chain_(std::make_unique<Chain>(data, stats, seed)) {}
GibbsSampler::~GibbsSampler() = default;

void GibbsSampler::Observe(const RobustGroupStats& stats) { chain_->Observe(stats); }
void GibbsSampler::Resume(const LowRankSample& tastes) { chain_->Resume(tastes); }
void GibbsSampler::Widen(int rank) { chain_->Widen(rank); }
void GibbsSampler::Sweep(double tightness) { chain_->Sweep(tightness); }
LowRankSample GibbsSampler::tastes() const { return chain_->tastes(); }
double GibbsSampler::noise_variance() const { return chain_->noise_variance(); }
std::vector<double> GibbsSampler::Predictions() const { return chain_->Predictions(); }

}  // namespace partita::learn
