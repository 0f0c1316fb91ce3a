// The target "fitgauss": a round Gaussian from the PSF's adaptive moments.
#pragma once

#include <algorithm>
#include <cmath>

#include "../sources/stamp_data.hpp"

namespace kresample::detail {

/// The covariance, in pixels, of the elliptical Gaussian that fits the samples best.
inline Matrix adaptive_moments(const Samples& samples, Point center) {
  constexpr double reach = 6;  // Of the weight, in sigmas.
  const Shape shape = samples.shape();
  const double unit = 1 / (samples.moments().sum * samples.unit());
  Matrix weight(2);
  for (int round = 0; round < 200; ++round) {
    const Matrix inverse = weight.inverse();
    const auto first = [&](double middle, double variance, Index side) {
      return Index(std::clamp(std::ceil(middle - reach * std::sqrt(variance)), 0.0, double(side)));
    };
    double sum = 0, xx = 0, xy = 0, yy = 0;
    Point mean;
    for (Index y = first(center.y, weight.yy, shape.ny); y < shape.ny; ++y) {
      const double dy = double(y) - center.y;
      if (dy > reach * std::sqrt(weight.yy)) break;
      for (Index x = first(center.x, weight.xx, shape.nx); x < shape.nx; ++x) {
        const double dx = double(x) - center.x;
        if (dx > reach * std::sqrt(weight.xx)) break;
        const double distance =
            inverse.xx * dx * dx + 2 * inverse.xy * dx * dy + inverse.yy * dy * dy;
        const double value = samples.row(y)[x] * unit * std::exp(-distance / 2);
        sum += value;
        mean = mean + value * Point{dx, dy};
        xx += value * dx * dx;
        xy += value * dx * dy;
        yy += value * dy * dy;
      }
    }
    if (!(sum > 0)) break;
    mean = 1 / sum * mean;
    const double cross = xy / sum - mean.x * mean.y;
    const Matrix seen{xx / sum - square(mean.x), cross, cross, yy / sum - square(mean.y)};
    if (!(seen.xx > 0 && seen.determinant() > 1e-6)) break;
    // For a Gaussian, inverse covariances add. Where that has no answer, widen the weight.
    const Matrix both = seen.inverse();
    const Matrix own{both.xx - inverse.xx, both.xy - inverse.xy, both.yx - inverse.yx,
                     both.yy - inverse.yy};
    const Matrix next = own.xx > 0 && own.determinant() > 0 ? own.inverse() : Matrix(2) * seen;
    const double change = std::abs(next.xx - weight.xx) + std::abs(next.xy - weight.xy) +
                          std::abs(next.yy - weight.yy) + length(mean);
    center = center + 2 * mean;
    weight = next;
    if (change < 1e-5 * (weight.xx + weight.yy)) return weight;
  }
  throw std::invalid_argument(
      "the target 'fitgauss' needs the PSF's adaptive moments, which do not converge: psf is too "
      "noisy, too sharp or not one star. Use the default target, or give one");
}

/// From the trace of the PSF's covariance on the sky, and the size of its ellipticity e.
inline double fitgauss_sigma(double trace, double ellipticity) {
  return std::sqrt(std::min(1.1, 2 * std::sqrt(1 + ellipticity) - 1) * trace / 2);
}

inline double fitgauss_sigma(const StampData& psf, Point centroid) {
  const Matrix m = psf.scale * adaptive_moments(psf.samples, centroid) * psf.scale.transposed();
  return fitgauss_sigma(m.xx + m.yy, std::hypot(m.xx - m.yy, 2 * m.xy) / (m.xx + m.yy));
}

}  // namespace kresample::detail
