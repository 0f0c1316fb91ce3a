// The width of "azgauss", metacalibration's default target PSF.
//
// The target is a round Gaussian whose transform lies well below the PSF's transform P~, so that
// reconvolution does not amplify noise. Its width is set by the frequency at which the azimuthal
// mean of Re P~ falls to a given fraction of the flux.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "../render/fourier.hpp"
#include "azimuthal_mean.hpp"
#include "stamps.hpp"

namespace kresample::detail {

/// A rule for the target's width: at the frequency where the PSF's transform has fallen to the
/// fraction `psf` of its flux, the Gaussian's has fallen to the fraction `target`.
struct TargetLevels {
  double psf, target;

  /// Solves exp(-2 pi^2 sigma^2 frequency^2) = target. `frequency` is in cycles per unit length.
  double sigma(double frequency) const {
    return std::sqrt(-2 * std::log(target)) / (2 * pi * frequency);
  }
};

inline constexpr TargetLevels azgauss_levels{0.03, 0.009};

/// The lowest frequency at which `mean(frequency)`, which is 1 at zero, falls to `level`; or
/// infinity if there is none below `limit`. Steps outward to bracket the root, and then refines it.
/// `step` must be so short that `mean` cannot cross the level and return within one step.
template <class Mean>
double first_crossing(const Mean& mean, double level, double step, double limit) {
  // While the mean is far above the level, it cannot reach the level within this many steps.
  constexpr double longest_steps = 2.5;
  constexpr double root_tolerance = 1e-7;  // `mean` is no more accurate than this.
  for (double low = 0, excess = 1 - level; low < limit;) {
    const double high = std::min(limit, low + step * std::max(1.0, longest_steps * excess));
    if (excess = mean(high) - level; !(excess > 0))
      return find_root([&](double at) { return level - mean(at); }, low, high, root_tolerance);
    low = high;
  }
  return infinity;
}

/// Unit vectors at evenly spaced angles from 0 to pi. Half a circle is enough to average the real
/// part of a transform, which is even.
struct Directions {
  static constexpr int count = 32;
  std::array<Point, count> all;

  Directions() {
    for (int i = 0; i < count; ++i)
      all[i] = {std::cos(pi * (i + 0.5) / count), std::sin(pi * (i + 0.5) / count)};
  }
};

/// The azimuthal mean of the interpolation kernel's transform K~(u) K~(v), on a circle on the sky
/// whose radius is `frequency` cycles per unit length. `scale` maps pixels to the sky.
inline double kernel_azimuthal_mean(double frequency, const Matrix& scale) {
  const AxisTable& kernel = AxisTable::of(metacal_kernel(), /*u=*/1);  // Up to 1 cycle per pixel.
  double sum = 0;
  for (const Point direction : global<Directions>().all) {
    const Point cycles = frequency * (scale.transposed() * direction);
    sum += kernel(cycles.x) * kernel(cycles.y);
  }
  return sum / Directions::count;
}

/// The lowest frequency, in cycles per unit of sky length, at which the azimuthal mean of Re
/// P~ / flux falls to `level`. P~ includes the interpolation kernel, and its phase is measured
/// about `center`, a 0-based pixel position.
inline double azimuthal_crossing(const StampPointer& psf, Point center, double level) {
  const Shape shape = psf->samples.shape();
  center = {std::clamp(center.x, 0.0, double(shape.nx - 1)),
            std::clamp(center.y, 0.0, double(shape.ny - 1))};
  const Moments& moments = psf->samples.moments();
  const double offset = length(psf->samples.origin() + moments.mean - center);
  // The PSF's rms radius about the centre, in pixels, limits how fast the mean can change.
  const double width =
      std::sqrt(moments.covariance.xx + moments.covariance.yy + square(offset) + 1);
  const double pixel_size = largest_stretch(psf->scale), step = 0.1 / (width * pixel_size);

  // Up to this many cycles per pixel, the kernel's transform is 1 but for a small ripple.
  constexpr double pass_band = 0.4;
  const AzimuthalMean mean(*psf, center);
  const double crossing = first_crossing(mean, level, step, pass_band / pixel_size);
  if (crossing < infinity) {
    // `mean` omits the kernel. One Newton step solves mean x K~ = level, that is mean = level
    // (1 + ripple), with the slope from a finite difference.
    const double ripple = 1 / kernel_azimuthal_mean(crossing, psf->scale) - 1;
    const double delta = 1e-3 * crossing, fall = level - mean(crossing + delta);
    return crossing - (fall > std::abs(level * ripple) ? level * ripple * delta / fall : 0);
  }

  // The PSF is so sharp that the crossing lies where the kernel shapes the transform, so evaluate
  // the full transform. The kernel brings it to zero by one cycle per pixel, which ends the search.
  Model model = stamp_model(psf);
  model.shift = psf->scale * (psf->center - center);
  const auto mean_with_kernel = [&](double frequency) {
    std::array<double, Directions::count> u{}, v{};
    std::array<Complex, Directions::count> values;
    for (int i = 0; i < Directions::count; ++i) {
      u[i] = frequency * global<Directions>().all[i].x;
      v[i] = frequency * global<Directions>().all[i].y;
    }
    fourier(model, u.data(), v.data(), Directions::count, values.data(), /*accuracy=*/1e-6,
            /*on_warning=*/{});
    double sum = 0;
    for (const Complex value : values) sum += value.real();
    return sum / Directions::count / model.flux;
  };
  return first_crossing(mean_with_kernel, level, step, infinity);
}

/// The target's sigma on the sky, before any dilation. `centroid` is a 0-based pixel position.
inline double azgauss_sigma(const StampPointer& psf, Point centroid) {
  return azgauss_levels.sigma(azimuthal_crossing(psf, centroid, azgauss_levels.psf));
}

}  // namespace kresample::detail
