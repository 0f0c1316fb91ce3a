// The image of a Gaussian target, which needs no transform.
#pragma once

#include <cmath>
#include <vector>

#include "../../image.hpp"

namespace kresample::detail {

inline void sample_gaussian(double sigma, double flux, const Matrix& scale, Point center,
                            Image& out) {
  const Matrix unit = Matrix(1 / sigma) * scale, form = unit.transposed() * unit;
  const double peak = flux * std::abs(unit.determinant()) / (2 * pi);
  const Shape shape = out.shape();
  const bool separable = is_diagonal(form);
  std::vector<double> across(separable ? shape.nx : 0);
  for (std::size_t x = 0; x < across.size(); ++x)
    across[x] = std::exp(-form.xx * square(double(x) - center.x) / 2);
  for (Index y = 0; y < shape.ny; ++y) {
    const double dy = double(y) - center.y;
    if (separable) {
      const double height = peak * std::exp(-form.yy * dy * dy / 2);
      for (Index x = 0; x < shape.nx; ++x) out(y, x) = height * across[x];
      continue;
    }
    for (Index x = 0; x < shape.nx; ++x) {
      const Point at = unit * Point{double(x) - center.x, dy};
      out(y, x) = peak * std::exp(-(at.x * at.x + at.y * at.y) / 2);
    }
  }
}

}  // namespace kresample::detail
