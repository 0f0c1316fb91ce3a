// The azimuthal mean of a stamp's Fourier transform, which is a Hankel transform of its samples:
//
//     mean(f) = sum over samples of a J0(2 pi f r) / flux
//
// Here a is a sample, r its distance on the sky from a chosen centre, and f the radius of the
// circle in cycles per unit length.
#pragma once

#include <math.h>  // NOLINT(modernize-deprecated-headers): j0 and j1 are POSIX's.

#include <array>
#include <cmath>
#include <vector>

#include "../sources/stamp_data.hpp"

namespace kresample::detail {

/// J0(x) for x >= 0, to 1e-9.
struct BesselTable {
  static constexpr Index range = 128;
  PiecewisePolynomial table{range, [](double x) { return j0(x); }};

  double operator()(double x) const { return x < range ? table(x) : j0(x); }
};

/// Bins the samples once onto radii that are 1/8 pixel apart, so that each frequency costs one
/// Bessel function per radius and not one per sample. The interpolation kernel is not included. The
/// error is a few 1e-6 of the flux below half a cycle per pixel.
class AzimuthalMean {
 public:
  /// `center` is a 0-based pixel position within the stamp.
  AzimuthalMean(const StampData& stamp, Point center) : spacing_(largest_stretch(stamp.scale) / 8) {
    const Samples& samples = stamp.samples;
    const Matrix to_radii = Matrix(1 / spacing_) * stamp.scale;
    const Shape shape = samples.shape();
    const auto count = Index(8 * length({double(shape.nx), double(shape.ny)})) + 2;
    // moments[i][k] is the sum of (a / flux) d^k over the samples whose nearest radius is i, where
    // d = r / spacing - i.
    std::vector<std::array<double, 4>> moments(count);
    const double per_flux = 1 / (samples.moments().sum * samples.unit());
    Index last = 0;
    for (Index y = 0; y < shape.ny; ++y) {
      const Point start = to_radii * (Point{0, double(y)} - center), step = to_radii * Point{1, 0};
      for (Index x = 0; x < shape.nx; ++x) {
        const double radius = length(start + double(x) * step),
                     value = samples.row(y)[x] * per_flux;
        const auto nearest = Index(radius + 0.5);  // NOLINT(bugprone-incorrect-roundings)
        const double d = radius - double(nearest);
        auto& sums = moments[nearest];
        sums[0] += value;
        sums[1] += value * d;
        sums[2] += value * d * d;
        sums[3] += value * d * d * d;
        last = std::max(last, nearest);
      }
    }
    // Expand g(i + d) = J0(2 pi f spacing (i + d)) to third order in d, and replace the derivatives
    // by five-point finite differences. The samples near radius i then become weights on radii
    // i - 2 ... i + 2. J0 is even, so a negative radius is reflected.
    weights_.assign(last + 3, 0);
    for (Index i = 0; i <= last; ++i) {
      const auto [m0, m1, m2, m3] = moments[i];
      const double near_odd = 2 * m1 / 3 - m3 / 6, far_odd = (m3 - m1) / 12;
      weights_[i] += m0 - 1.25 * m2;
      weights_[i + 1] += 2 * m2 / 3 + near_odd;
      weights_[std::abs(i - 1)] += 2 * m2 / 3 - near_odd;
      weights_[i + 2] += far_odd - m2 / 24;
      weights_[std::abs(i - 2)] -= far_odd + m2 / 24;
    }
  }

  /// The azimuthal mean of Re(transform) / flux about the centre, at `frequency` cycles per unit
  /// length.
  double operator()(double frequency) const {
    const BesselTable& bessel = global<BesselTable>();
    const double step = 2 * pi * frequency * spacing_;
    double sum = 0, x = 0;
    for (const double weight : weights_) {
      sum += weight * bessel(x);
      x += step;
    }
    return sum;
  }

 private:
  double spacing_;               // Between radii, on the sky.
  std::vector<double> weights_;  // The fraction of the flux that is assigned to each radius.
};

}  // namespace kresample::detail
