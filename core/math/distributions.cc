#include "core/math/distributions.h"

#include <boost/math/distributions/normal.hpp>
#include <boost/math/distributions/students_t.hpp>

namespace partita {
namespace {

namespace policies = boost::math::policies;

// Works in double precision throughout, and gives NaN for an argument out of range.
using Policy = policies::policy<policies::promote_double<false>,
                                policies::domain_error<policies::ignore_error>,
                                policies::overflow_error<policies::ignore_error>>;
using Student = boost::math::students_t_distribution<double, Policy>;

}  // namespace

double StudentTail(double t, double degrees_of_freedom) {
  return cdf(complement(Student(degrees_of_freedom), t));
}

double StudentCritical(double tail, double degrees_of_freedom) {
  return quantile(complement(Student(degrees_of_freedom), tail));
}

double NormalQuantile(double probability) {
  return quantile(boost::math::normal_distribution<double, Policy>(), probability);
}

}  // namespace partita
