#pragma once

// Tails and quantiles of the usual distributions. They come from Boost.Math, which is slow to
// compile and so is included by one file only. Each call takes a few microseconds.

namespace partita {

// P(T > t) for Student's t. The degrees of freedom must be above 0.
double StudentTail(double t, double degrees_of_freedom);

// The t for which P(T > t) is `tail`, which must lie strictly between 0 and 1.
double StudentCritical(double tail, double degrees_of_freedom);

// The z for which P(Z < z) is `probability`, which must lie strictly between 0 and 1.
double NormalQuantile(double probability);

}  // namespace partita
