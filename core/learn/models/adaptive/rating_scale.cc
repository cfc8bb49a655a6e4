#include "core/learn/models/adaptive/rating_scale.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <array>
#include <map>
#include <numbers>

#include "core/math/distributions.h"

namespace partita::learn {
namespace {

// A scale from -10 to 10 still counts as ordinal. Each value must have been seen a few times on
// average, or the ratings may just be too few to have repeated.
constexpr size_t kMostLevels = 21;
constexpr double kRatingsPerLevel = 4;
// Before any fit, this share of the variance is put down to noise.
constexpr double kFirstNoise = 0.6;
// Less noise than this would only cost precision. A step function needs more to stay smooth.
constexpr double kLeastNoise = 1e-6;
constexpr double kLeastOrdinalNoise = 1e-3;
// While there are no more ratings than members, the members' effects could explain everything. The
// noise then leans on kFirstNoise as much as on this many ratings, and soon less as ratings come.
constexpr double kImaginedRatings = 6;
constexpr double kPowerOfLeaning = 6;
// The noise and the members' effects adapt to each other, so a whole step overshoots.
constexpr double kShareOfStep = 0.7;
// Stretching the cuts, the noise and every effect together changes no prediction. So the noise of
// an ordinal scale is free only at first, when that speeds the fit up.
constexpr int kStepsWithFreeNoise = 8;
constexpr double kInfinitePrecision = 1e30;
// Ratings without a visible end may be predicted this many times their range beyond it, since the
// best groups can be far better than any that has been tried.
constexpr double kReachBeyondRatings = 3;
// A rating this many standard deviations from its level counts as this far, where the tails of a
// normal distribution say more about rounding than about people.
constexpr double kFarthestRating = 6;

double Density(double z) {
  return std::exp(-z * z / 2) * std::numbers::inv_sqrtpi / std::numbers::sqrt2;
}

// P(Z < z) to about 1e-5, from a table. Searches call it millions of times.
class NormalTable {
 public:
  NormalTable() {
    for (size_t i = 0; i < values_.size(); ++i)
      values_[i] = NormalTail(kFarthestRating - static_cast<double>(i) / kStepsPerUnit);
  }

  double operator()(double z) const {
    const double at =
        (z > -kFarthestRating ? std::min(z, kFarthestRating) + kFarthestRating : 0) * kStepsPerUnit;
    const auto below = static_cast<size_t>(at);
    return values_[below] +
           (at - static_cast<double>(below)) * (values_[below + 1] - values_[below]);
  }

 private:
  static constexpr int kStepsPerUnit = 64;
  std::array<double, 2 * static_cast<int>(kFarthestRating) * kStepsPerUnit + 2> values_{};
};

const NormalTable kNormalBelow;

}  // namespace

struct RatingScale::Window {
  int level;
  double low, high;                  // In standard deviations from the latent value.
  double low_density, high_density;  // Each is divided by the probability.

  double mean() const { return low_density - high_density; }
  double square_less_one() const { return low * low_density - high * high_density; }
};

RatingScale::RatingScale(std::span<const TrainingSet::Example> examples,
                         std::span<const float> weights, int members)
    : lowest_(kInfinity), highest_(-kInfinity), noise_(kFirstNoise) {
  std::map<double, double> shares;
  double total = 0;
  double squares = 0;
  double count = 0;
  for (size_t n = 0; n < examples.size(); ++n) {
    if (weights[n] == 0) continue;
    const double rating = examples[n].happiness;
    lowest_ = std::min(lowest_, rating);
    highest_ = std::max(highest_, rating);
    if (shares.size() <= kMostLevels) shares[rating] += weights[n];
    total += weights[n];
    const double step = rating - mean_;
    mean_ += step * weights[n] / total;
    squares += weights[n] * step * (rating - mean_);
    ++count;
  }
  if (squares > 0) unit_ = std::sqrt(squares / total);
  imagined_ratings_ = kImaginedRatings * std::pow(std::min(1.0, members / count), kPowerOfLeaning);
  WidenOpenEnds(examples, weights);
  if (shares.size() < 2 || shares.size() > kMostLevels ||
      count < kRatingsPerLevel * static_cast<double>(shares.size()))
    return;
  lowest_ = shares.begin()->first;
  highest_ = shares.rbegin()->first;
  // A level that has faded away keeps a sliver, so that the cuts stay apart.
  const double sliver = 0.1 * total / count;
  double below = 0;
  for (const auto& [level, share] : shares) {
    if (!levels_.empty())
      cuts_.push_back(
          NormalQuantile(below / (total + sliver * static_cast<double>(shares.size()))));
    levels_.push_back(level);
    below += share + sliver;
  }
}

// A scale visibly ends where ratings pile up on one value, or if they are whole or half numbers.
// Ratings that are never negative are taken to end at 0.
void RatingScale::WidenOpenEnds(std::span<const TrainingSet::Example> examples,
                                std::span<const float> weights) {
  int at_lowest = 0;
  int at_highest = 0;
  bool whole = true;
  for (size_t n = 0; n < examples.size(); ++n) {
    const double rating = examples[n].happiness;
    at_lowest += rating == lowest_ ? 1 : 0;
    at_highest += rating == highest_ ? 1 : 0;
    whole = whole && (weights[n] == 0 || 2 * rating == std::round(2 * rating));
  }
  const double reach = whole ? 0 : kReachBeyondRatings * (highest_ - lowest_);
  if (at_lowest == 1) lowest_ = std::max(lowest_ - reach, lowest_ >= 0 ? 0 : -kInfinity);
  if (at_highest == 1) highest_ += reach;
}

double RatingScale::Expected(double latent, double variance) const {
  if (!is_ordinal()) return std::clamp(mean_ + unit_ * latent, lowest_, highest_);
  const double sharpness = 1 / std::sqrt(noise_ + variance);
  double rating = levels_[0];
  for (size_t c = 0; c < cuts_.size(); ++c)
    rating += (levels_[c + 1] - levels_[c]) * kNormalBelow((latent - cuts_[c]) * sharpness);
  return std::min(rating, highest_);
}

double RatingScale::Slope(double latent, double variance) const {
  if (!is_ordinal()) return highest_ > lowest_ ? unit_ : 0;
  const double sharpness = 1 / std::sqrt(noise_ + variance);
  double slope = 0;
  for (size_t c = 0; c < cuts_.size(); ++c)
    slope += (levels_[c + 1] - levels_[c]) * sharpness * Density((latent - cuts_[c]) * sharpness);
  return slope;
}

double RatingScale::Scatter(double latent, double noise) const {
  if (!is_ordinal()) return Slope(latent, 0) * std::sqrt(noise);
  const double mean = Expected(latent, noise - noise_);
  double squares = std::pow(levels_[0] - mean, 2);
  for (size_t c = 0; c < cuts_.size(); ++c) {
    squares += (std::pow(levels_[c + 1] - mean, 2) - std::pow(levels_[c] - mean, 2)) *
               kNormalBelow((latent - cuts_[c]) / std::sqrt(noise));
  }
  return std::sqrt(std::max(squares, 0.0));
}

// A value that the fit has not seen counts as the next level up, or as the highest.
RatingScale::Window RatingScale::WindowOf(double rating, double latent, double stddev) const {
  constexpr double kOpen = 40;  // The density is 0 there.
  const auto level = static_cast<int>(std::lower_bound(levels_.begin(), levels_.end() - 1, rating) -
                                      levels_.begin());
  double low = level == 0 ? -kOpen : (cuts_[level - 1] - latent) / stddev;
  double high = level == std::ssize(cuts_) ? kOpen : (cuts_[level] - latent) / stddev;
  const double excess =
      std::max(low - kFarthestRating, 0.0) + std::min(high + kFarthestRating, 0.0);
  low -= excess;
  high -= excess;
  const double probability =
      low > 0 ? NormalTail(low) - NormalTail(high) : NormalTail(-high) - NormalTail(-low);
  return {level, low, high, Density(low) / probability, Density(high) / probability};
}

Site RatingScale::SiteOf(double rating, double latent, double variance) const {
  if (!is_ordinal())
    return {static_cast<float>((rating - mean_) / unit_), static_cast<float>(1 / noise_)};
  const double total = noise_ + variance;
  const Window window = WindowOf(rating, latent, std::sqrt(total));
  const double narrowing =
      std::clamp(window.mean() * window.mean() - window.square_less_one(), 1e-6, 1.0);
  return {static_cast<float>(latent + std::sqrt(total) * window.mean() / narrowing),
          static_cast<float>(narrowing / (total - narrowing * variance))};
}

double RatingScale::Improve(std::span<const LeftOut> ratings) {
  return is_ordinal() ? ImproveCuts(ratings) : ImproveNoise(ratings);
}

// Each rating counts by the share of its predicted variance that is noise.
double RatingScale::ImproveNoise(std::span<const LeftOut> ratings) {
  double spare = 0;
  double squares = 0;
  for (const LeftOut& seen : ratings) {
    const double total = noise_ / seen.weight + seen.variance;
    const double share = seen.fade * noise_ / seen.weight / total;
    spare += share;
    squares += share * std::pow((seen.rating - mean_) / unit_ - seen.latent, 2) / total;
  }
  const double wanted =
      (squares * noise_ + imagined_ratings_ * kFirstNoise) / (spare + imagined_ratings_ + 1e-300);
  const double before = std::exchange(
      noise_, std::max(kLeastNoise,
                       noise_ * std::pow(std::clamp(wanted / noise_, 0.05, 20.0), kShareOfStep)));
  return std::abs(std::log(noise_ / before)) / 2;
}

// A step of Berndt, Hall, Hall and Hausman (1974) in the cuts and in the log of the noise's
// standard deviation. Starting from the identity keeps the step small where the ratings say little.
double RatingScale::ImproveCuts(std::span<const LeftOut> ratings) {
  const auto last = static_cast<int>(cuts_.size());
  Eigen::MatrixXd information = Eigen::MatrixXd::Identity(last + 1, last + 1);
  Eigen::VectorXd step = Eigen::VectorXd::Zero(last + 1);
  for (const LeftOut& seen : ratings) {
    const double total = noise_ + seen.variance;
    const Window window = WindowOf(seen.rating, seen.latent, std::sqrt(total));
    const std::pair<int, double> scores[] = {
        {std::max(window.level - 1, 0), -window.low_density / std::sqrt(total)},
        {std::min(window.level, last - 1), window.high_density / std::sqrt(total)},
        {last, window.square_less_one() * noise_ / total}};
    for (const auto& [i, score] : scores) {
      step[i] += seen.weight * seen.fade * score;
      for (const auto& [j, other] : scores)
        information(i, j) += seen.weight * seen.fade * score * other;
    }
  }
  const double lean = std::max(1.0, imagined_ratings_);
  step[last] += lean * (kFirstNoise / noise_ - 1);
  information(last, last) += 2 * lean * kFirstNoise / noise_;
  if (++steps_ > kStepsWithFreeNoise) information(last, last) = kInfinitePrecision;
  step = kShareOfStep * information.llt().solve(step);
  if (!step.allFinite()) return 0;
  // No step is longer than a half, and no level loses more than half of its width.
  double length = std::min(1.0, 0.5 / step.lpNorm<Eigen::Infinity>());
  for (int c = 1; c < last; ++c) {
    if (step[c] < step[c - 1])
      length = std::min(length, 0.5 * (cuts_[c] - cuts_[c - 1]) / (step[c - 1] - step[c]));
  }
  for (int c = 0; c < last; ++c) cuts_[c] += length * step[c];
  noise_ = std::max(kLeastOrdinalNoise, noise_ * std::exp(2 * length * step[last]));
  return length * (std::abs(step[last]) + step.head(last).norm() / std::sqrt(last) / 2);
}

}  // namespace partita::learn
