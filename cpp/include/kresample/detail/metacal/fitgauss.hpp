// The width of metacalibration's target PSF "fitgauss": a round Gaussian that is slightly larger
// than the PSF's adaptive moments.
#pragma once

#include <algorithm>
#include <cmath>

#include "../sources/stamp_data.hpp"

namespace kresample::detail {

/// The covariance, in pixels^2, of the elliptical Gaussian that best fits the samples. Each
/// iteration measures the moments under a Gaussian weight, and then matches the weight's centre and
/// covariance to the source. `center` is the first guess, a 0-based pixel position. Throws if the
/// iteration does not converge.
inline Matrix adaptive_moments(const Samples& samples, Point center) {
  constexpr double reach = 6;  // The weight is truncated at this many sigmas.
  const Shape shape = samples.shape();
  const double per_flux = 1 / (samples.moments().sum * samples.unit());
  Matrix weight(2);  // The weight's covariance, W. The first guess is round, with 2 pixels^2.
  for (int iteration = 0; iteration < 200; ++iteration) {
    const Matrix weight_inverse = weight.inverse();
    const auto first_pixel = [&](double middle, double variance, Index side) {
      return Index(std::clamp(std::ceil(middle - reach * std::sqrt(variance)), 0.0, double(side)));
    };
    double sum = 0, xx = 0, xy = 0, yy = 0;
    Point mean;
    for (Index y = first_pixel(center.y, weight.yy, shape.ny); y < shape.ny; ++y) {
      const double dy = double(y) - center.y;
      if (dy > reach * std::sqrt(weight.yy)) break;
      for (Index x = first_pixel(center.x, weight.xx, shape.nx); x < shape.nx; ++x) {
        const double dx = double(x) - center.x;
        if (dx > reach * std::sqrt(weight.xx)) break;
        const double chi_squared = weight_inverse.xx * dx * dx + 2 * weight_inverse.xy * dx * dy +
                                   weight_inverse.yy * dy * dy;
        const double value = samples.row(y)[x] * per_flux * std::exp(-chi_squared / 2);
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
    const Matrix measured{xx / sum - square(mean.x), cross, cross, yy / sum - square(mean.y)};
    if (!(measured.xx > 0 && measured.determinant() > 1e-6)) break;
    // A Gaussian source of covariance C under the weight W has the measured covariance S, with
    // S^-1 = C^-1 + W^-1. The next weight is C, or 2 S if that C is not positive definite.
    const Matrix measured_inverse = measured.inverse();
    const Matrix source_inverse{
        measured_inverse.xx - weight_inverse.xx, measured_inverse.xy - weight_inverse.xy,
        measured_inverse.yx - weight_inverse.yx, measured_inverse.yy - weight_inverse.yy};
    const Matrix next = source_inverse.xx > 0 && source_inverse.determinant() > 0
                            ? source_inverse.inverse()
                            : Matrix(2) * measured;
    const double change = std::abs(next.xx - weight.xx) + std::abs(next.xy - weight.xy) +
                          std::abs(next.yy - weight.yy) + length(mean);
    // A matched weight halves the measured offset.
    center = center + 2 * mean;
    weight = next;
    if (change < 1e-5 * (weight.xx + weight.yy)) return weight;
  }
  throw std::invalid_argument(
      "the target 'fitgauss' needs the PSF's adaptive moments, which do not converge: psf is too "
      "noisy, too sharp or not one star. Use the default target, or give one");
}

/// sigma = sqrt(d T / 2), with the dilation d = min(1.1, 2 sqrt(1 + e) - 1). T is the trace
/// Mxx + Myy of the PSF's covariance on the sky, and e = |(Mxx - Myy, 2 Mxy)| / T its ellipticity.
inline double fitgauss_sigma(double trace, double ellipticity) {
  return std::sqrt(std::min(1.1, 2 * std::sqrt(1 + ellipticity) - 1) * trace / 2);
}

/// The target's sigma on the sky, from the PSF's image. `centroid` is a 0-based pixel position.
inline double fitgauss_sigma(const StampData& psf, Point centroid) {
  const Matrix m = psf.scale * adaptive_moments(psf.samples, centroid) * psf.scale.transposed();
  return fitgauss_sigma(m.xx + m.yy, std::hypot(m.xx - m.yy, 2 * m.xy) / (m.xx + m.yy));
}

}  // namespace kresample::detail
