// Solves A x = b, for a symmetric A that is positive on the vectors met, without ever forming A.
#pragma once

#include <utility>

namespace partita {

// The dot product of two Eigen arrays, each taken as one long vector. The columns' sums are added
// in double precision, so that a long array of floats loses nothing.
template <typename Array>
double Dot(const Array& a, const Array& b) {
  return (a * b).colwise().sum().template cast<double>().sum();
}

// Adds the solution of A d = `residual` to `x`. Both are Eigen arrays. `multiply(v)` returns A v,
// and `precondition(v)` returns M v for an M that is close to the inverse of A.
//
// Returns whether r' M r, for the remaining residual r, fell to `tolerance` within
// `most_iterations`. If it did not, `x` is still the best answer so far.
//
// Method: preconditioned conjugate gradients (Hestenes and Stiefel, 1952).
// Cost:   one call of each function an iteration.
template <typename Array, typename Multiply, typename Precondition>
bool ConjugateGradient(Multiply multiply, Precondition precondition, Array residual,
                       double tolerance, int most_iterations, Array& x) {
  using Scalar = typename Array::Scalar;
  Array direction = precondition(residual);
  double size = Dot(direction, residual);
  for (int i = 0; i < most_iterations && size > tolerance; ++i) {
    Array work = multiply(direction);
    const double curvature = Dot(direction, work);
    if (curvature <= 0) return false;
    x += static_cast<Scalar>(size / curvature) * direction;
    residual -= static_cast<Scalar>(size / curvature) * work;
    work = precondition(residual);
    const double before = std::exchange(size, Dot(work, residual));
    direction = work + static_cast<Scalar>(size / before) * direction;
  }
  return size <= tolerance;
}

}  // namespace partita
