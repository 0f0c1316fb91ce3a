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
  /// The interpolation kernel in real space. The default is the quintic. With a finite `cutoff` it
  /// is the sinc, which interpolates a band-limited image exactly.
  std::optional<Kernel> x_kernel;
  /// The kernel that interpolates the stamp's DFT in Fourier space. The default, Python's "auto",
  /// meets the requested accuracy. The sinc is exact and slow. Any other kernel follows Bernstein &
  /// Gruen (2014), and leaves the ghost images that they describe.
  std::optional<Kernel> k_kernel;
  /// The factor by which the array is zero-padded before its DFT. By default it is 4 with a
  /// `k_kernel`, and is otherwise chosen for each drawing.
  std::optional<double> pad;
  /// The frequency, in cycles per unit length, beyond which the true transform is zero: D / lambda
  /// for an optical PSF. The transform is multiplied by erfc((|u| / cutoff - 1.1) / 0.025) / 2.
  ///
  /// By default there is no cutoff, unless the stamp is the new PSF of a deconvolved image. Its
  /// cutoff is then measured from the samples; set infinity to stop that.
  std::optional<double> cutoff{};
  /// Whether the image already includes the output's pixel response. This decides a drawing that
  /// leaves `pixel` out. The default is true if the stamp's pixels are at least half as wide as the
  /// output's.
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

/// With P the PSF's transform and F its flux, deconvolving multiplies a transform by
///
/// conj(P) / (|P|^2 + (floor F)^2) x (1 - exp(-|P|^2 / (fade F)^2)).
struct DeconvolveOptions {
  /// Keeps the quotient finite where P is zero. A high floor dims every frequency, which biases
  /// shear.
  double floor = 1e-6;
  /// Every stamp in the result is cut off at this many cycles per pixel of that stamp.
  /// `std::nullopt` is no cut.
  std::optional<double> band_limit = 1.0;
  /// Smoothly drops the frequencies where |P| / F is below about this value, and leaves the others
  /// alone. With 0, the last factor of the formula is left out.
  double fade = 0;
};

}  // namespace kresample
