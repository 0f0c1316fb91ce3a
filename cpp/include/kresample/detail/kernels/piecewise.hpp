// The interpolation kernels of Bernstein & Gruen (2014) that are piecewise polynomials. x is the
// distance from a sample, in pixels. `cubic` and `quintic` need x >= 0.
#pragma once

#include <cmath>

#include "../../geometry.hpp"

namespace kresample::detail {

/// The nearest-neighbour kernel: a top-hat of unit width, which is 1/2 on its edges.
inline double box(double x) {
  if (std::abs(x) == 0.5) return 0.5;
  return std::abs(x) < 0.5 ? 1 : 0;
}

inline double cubic(double x) {
  if (x <= 1) return 1 + x * x * (1.5 * x - 2.5);
  return x < 2 ? -0.5 * (x - 1) * square(x - 2) : 0;
}

inline double quintic(double x) {
  if (x <= 1) return 1 + x * x * x * (-95 + x * (138 - 55 * x)) / 12;
  if (x <= 2) return (x - 1) * (x - 2) * (-138 + x * (348 + x * (-249 + 55 * x))) / 24;
  return x < 3 ? (x - 2) * square(x - 3) * (-54 + x * (50 - 11 * x)) / 24 : 0;
}

}  // namespace kresample::detail
