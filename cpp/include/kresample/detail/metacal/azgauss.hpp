// The default target: a Gaussian that lies well under the azimuthal mean of the PSF's transform.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "../render/fourier.hpp"
#include "azimuthal_mean.hpp"
#include "stamps.hpp"

namespace kresample::detail {

/// Where the PSF's transform is at `psf` of its flux, a Gaussian target's is at `target`.
struct TargetLevels {
  double psf, target;

  double sigma(double frequency) const {
    return std::sqrt(-2 * std::log(target)) / (2 * pi * frequency);
  }
};

inline constexpr TargetLevels azgauss_levels{0.03, 0.009};

/// The first frequency at which `mean`, which starts at 1, falls to `level`; infinity if that is
/// beyond `limit`. `step` is too short for it to cross the level and come back.
template <class Mean>
double first_crossing(const Mean& mean, double level, double step, double limit) {
  constexpr double longest_steps = 2.5;  // Far above the level, it cannot get there so soon.
  constexpr double close_enough = 1e-7;  // The mean is no better.
  for (double low = 0, above = 1 - level; low < limit;) {
    const double high = std::min(limit, low + step * std::max(1.0, longest_steps * above));
    if (above = mean(high) - level; !(above > 0))
      return find_root([&](double at) { return level - mean(at); }, low, high, close_enough);
    low = high;
  }
  return infinity;
}

/// Half a turn of directions, which is enough for the real part of a transform.
struct Directions {
  static constexpr int count = 32;
  std::array<Point, count> all;

  Directions() {
    for (int i = 0; i < count; ++i)
      all[i] = {std::cos(pi * (i + 0.5) / count), std::sin(pi * (i + 0.5) / count)};
  }
};

/// The mean of the kernel's transform around a circle.
inline double kernel_around(double frequency, const Matrix& scale) {
  const AxisTable& kernel = AxisTable::of(metacal_kernel(), 1);
  double sum = 0;
  for (const Point direction : global<Directions>().all) {
    const Point cycles = frequency * (scale.transposed() * direction);
    sum += kernel(cycles.x) * kernel(cycles.y);
  }
  return sum / Directions::count;
}

/// Where the azimuthal mean of Re P~ about a pixel position first falls to `level` of the flux, in
/// cycles per unit length.
inline double azimuthal_crossing(const StampPointer& psf, Point center, double level) {
  const Shape shape = psf->samples.shape();
  center = {std::clamp(center.x, 0.0, double(shape.nx - 1)),
            std::clamp(center.y, 0.0, double(shape.ny - 1))};
  const Moments& moments = psf->samples.moments();
  const double offset = length(psf->samples.origin() + moments.mean - center);
  const double width =
      std::sqrt(moments.covariance.xx + moments.covariance.yy + square(offset) + 1);
  const double pixel = largest_stretch(psf->scale), step = 0.1 / (width * pixel);

  constexpr double pass_band = 0.4;  // Up to here the kernel is within a ripple of 1.
  const AzimuthalMean mean(*psf, center);
  const double crossing = first_crossing(mean, level, step, pass_band / pixel);
  if (crossing < infinity) {
    // One step of Newton's method brings in the kernel's ripple.
    const double ripple = 1 / kernel_around(crossing, psf->scale) - 1;
    const double nearby = 1e-3 * crossing, fall = level - mean(crossing + nearby);
    return crossing - (fall > std::abs(level * ripple) ? level * ripple * nearby / fall : 0);
  }

  // The PSF is so sharp that the kernel shapes its transform, and ends it by one cycle.
  Model model = stamp_model(psf);
  model.shift = psf->scale * (psf->center - center);
  const auto mean_with_kernel = [&](double frequency) {
    std::array<double, Directions::count> u{}, v{};
    std::array<Complex, Directions::count> values;
    for (int i = 0; i < Directions::count; ++i) {
      u[i] = frequency * global<Directions>().all[i].x;
      v[i] = frequency * global<Directions>().all[i].y;
    }
    fourier(model, u.data(), v.data(), Directions::count, values.data(), 1e-6, {});
    double sum = 0;
    for (const Complex value : values) sum += value.real();
    return sum / Directions::count / model.flux;
  };
  return first_crossing(mean_with_kernel, level, step, infinity);
}

inline double azgauss_sigma(const StampPointer& psf, Point centroid) {
  return azgauss_levels.sigma(azimuthal_crossing(psf, centroid, azgauss_levels.psf));
}

}  // namespace kresample::detail
