// Small statistical tools that the models and their tests share.
#pragma once

#include <cmath>
#include <numbers>

namespace partita {

// Evidence counts as clear at this many standard errors. Chance gets there once in 700 tries.
inline constexpr double kSignificant = 3;

// A 95% interval reaches this many standard deviations to each side of a normal mean.
inline constexpr double kZ95 = 1.959963984540054;

// P(Z > z) for a standard normal Z.
inline double NormalTail(double z) { return std::erfc(z / std::numbers::sqrt2) / 2; }

// The normal score with about the same tail as Student's t (Wallace, 1959). It errs low. It is for
// inner loops, where the exact StudentTail of distributions.h would be too slow.
inline double NormalScoreOfT(double t, double degrees_of_freedom) {
  const double z =
      std::sqrt(std::fmax(degrees_of_freedom - 0.5, 0) * std::log1p(t * t / degrees_of_freedom));
  return std::copysign(z, t);
}

// The least x in low .. high, to within 5%, at which the rising condition `holds`; else `high`.
template <typename Condition>
double LeastThat(double low, double high, Condition holds) {
  while (high > 1.05 * low) {
    const double middle = std::sqrt(low) * std::sqrt(high);
    (holds(middle) ? high : low) = middle;
  }
  return high;
}

// A mean and a standard deviation.
struct Belief {
  double mean = 0;
  double stddev = 0;
};

// Running mean and spread (Welford).
class Moments {
 public:
  void Add(double value) {
    const double step = value - mean_;
    mean_ += step / ++count_;
    squares_ += step * (value - mean_);
  }

  double count() const { return count_; }
  double mean() const { return mean_; }
  double stddev() const { return count_ > 1 ? std::sqrt(squares_ / (count_ - 1)) : 0; }
  Belief belief() const { return {mean(), stddev()}; }

  // The mean in units of its own standard error.
  double ZScore() const { return squares_ > 0 ? mean_ * std::sqrt(count_) / stddev() : 0; }

 private:
  double count_ = 0;
  double mean_ = 0;
  double squares_ = 0;
};

// An estimate with the ends of its 95% interval.
struct Interval {
  static Interval Around(const Belief& belief, double reach = kZ95) {
    return {belief.mean, belief.mean - reach * belief.stddev, belief.mean + reach * belief.stddev};
  }

  double value = 0;
  double low = 0;
  double high = 0;
};

// What two independent sources say of one quantity, together. One standard deviation may be
// infinite.
inline Belief Combine(const Belief& a, const Belief& b) {
  if (std::isinf(b.stddev)) return a;
  if (std::isinf(a.stddev) || b.stddev == 0) return b;
  const double share = 1 / (1 + std::pow(b.stddev / a.stddev, 2));  // It is b's.
  return {a.mean + share * (b.mean - a.mean), b.stddev * std::sqrt(share)};
}

}  // namespace partita
