/// @file
/// How a stamp is interpolated, how a round profile is sized, and how a PSF is removed.
#pragma once

#include <optional>

#include "geometry.hpp"
#include "kernel.hpp"

namespace kresample {

struct StampOptions {
  /// The pixel position of the origin; by default the middle of the array.
  std::optional<Point> center;
  /// Defines the profile between the samples. By default the quintic; or, with a finite `cutoff`,
  /// the sinc, which interpolates a band-limited image exactly.
  std::optional<Kernel> x_kernel;
  /// Finds the transform between DFT samples: a kernel of the paper, sinc for the exact result, or
  /// by default `auto`, which meets the accuracy that is asked.
  std::optional<Kernel> k_kernel;
  /// The zero padding: by default 4 with a kernel of the paper, and the planner's choice with
  /// `auto`.
  std::optional<double> pad;
  /// The frequency, in cycles per unit length, beyond which the true transform is zero: D / lambda
  /// for an optical PSF. The transform is multiplied by erfc((|u| / cutoff - 1.1) / 0.025) / 2.
  ///
  /// By default a stamp has no cutoff, except as the target PSF of a deconvolved image. There the
  /// cutoff is measured from the samples, unless this is infinite.
  std::optional<double> cutoff{};
  /// Whether the image already includes the output's pixel, for a drawing that leaves `pixel` out.
  /// By default it does if its own pixels are at least half as wide as the output's.
  std::optional<bool> holds_pixel{};
};

/// The size of a round profile. Make one with `half_light_radius` or `scale_radius`.
struct Radius {
  double value;
  bool holds_half_the_light;
};

/// The radius that holds half of the flux.
inline Radius half_light_radius(double value) {
  detail::require_positive(value, "half_light_radius");
  return {value, true};
}

/// The length in the profile's formula.
inline Radius scale_radius(double value) {
  detail::require_positive(value, "scale_radius");
  return {value, false};
}

struct DeconvolveOptions {
  /// 1 / P~ means conj(P~) / (|P~|^2 + (floor x flux)^2).
  double floor = 1e-6;
  /// Every stamp of the profile is cut to this many cycles per its own pixel; none for no cut.
  std::optional<double> band_limit = 1.0;
  /// Multiplies that by 1 - exp(-|P~ / (fade x flux)|^2), which ends it smoothly where the PSF is
  /// faint and leaves it alone elsewhere. 0 for no fade.
  double fade = 0;
};

}  // namespace kresample
