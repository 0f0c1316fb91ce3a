/// @file
/// The profiles that others are made from: stamps, analytic galaxies and PSFs.
#pragma once

#include <cmath>
#include <optional>

#include "profile.hpp"

namespace kresample {

/// Samples and a real-space kernel: the paper's F(x). It keeps a copy of the pixels, which hold
/// flux per pixel. `scale` maps pixels to the sky.
class Stamp : public Profile {
 public:
  KRESAMPLE_FUNCTION explicit Stamp(InputView array, const Matrix& scale = 1,
                                    const StampOptions& options = {});

  /// `noise` is what the samples already hold. It changes no drawing.
  KRESAMPLE_FUNCTION Stamp(InputView array, const Matrix& scale, const StampOptions& options,
                           const Noise& noise);

  /// A larger stamp with the same origin, and new noise of its kind around the old pixels.
  KRESAMPLE_FUNCTION Stamp pad_with_noise(Shape shape, const Deviates& deviates) const;

  /// @private
  KRESAMPLE_FUNCTION explicit Stamp(detail::Model model);
};

/// A round analytic profile of unit flux.
class RoundProfile : public Profile {
 public:
  /// The radius that holds half of the flux.
  KRESAMPLE_FUNCTION double half_light_radius() const;
  /// The length in its formula.
  KRESAMPLE_FUNCTION double scale_radius() const;

 protected:
  /// @private
  KRESAMPLE_FUNCTION explicit RoundProfile(detail::Model model);
};

/// A round profile with a flat top.
class RoundPsf : public RoundProfile {
 public:
  /// The full width at half of the peak. That of a Moffat takes no account of `trunc`.
  KRESAMPLE_FUNCTION double fwhm() const;

 protected:
  using RoundProfile::RoundProfile;
};

/// A round Gaussian. Its scale radius is sigma.
class Gaussian : public RoundPsf {
 public:
  KRESAMPLE_FUNCTION explicit Gaussian(Radius radius);
  static Gaussian from_sigma(double sigma) {
    detail::require_positive(sigma, "sigma");
    return Gaussian(Radius{sigma, false});
  }
  static Gaussian from_fwhm(double fwhm) {
    detail::require_positive(fwhm, "fwhm");
    return from_sigma(fwhm / std::sqrt(8 * std::log(2.0)));
  }
};

/// (1 + r^2 / r0^2)^-beta, with beta above 1. With `trunc` it ends at that radius, beta need only
/// be above 0, and the flux and the half-light radius are those of what is left.
class Moffat : public RoundPsf {
 public:
  KRESAMPLE_FUNCTION Moffat(double beta, double fwhm, std::optional<double> trunc = {});
  KRESAMPLE_FUNCTION Moffat(double beta, Radius radius, std::optional<double> trunc = {});
};

/// A long exposure through Kolmogorov turbulence. Its scale radius is lambda / r0.
class Kolmogorov : public RoundPsf {
 public:
  KRESAMPLE_FUNCTION explicit Kolmogorov(double fwhm);
  KRESAMPLE_FUNCTION explicit Kolmogorov(Radius radius);
};

/// A long exposure through turbulence with an outer scale, without its unscattered light. `lam` is
/// in nanometres, `r0` (at `lam`) and `outer_scale` in metres, and the profile in arcseconds.
class VonKarman : public RoundPsf {
 public:
  KRESAMPLE_FUNCTION VonKarman(double lam, double r0, double outer_scale = 25);
};

/// A circular pupil, with a central obstruction that is `obscuration` times as wide. Its scale
/// radius is lambda / D.
class Airy : public RoundPsf {
 public:
  KRESAMPLE_FUNCTION explicit Airy(double lam_over_diam, double obscuration = 0);
  KRESAMPLE_FUNCTION explicit Airy(Radius radius, double obscuration = 0);
};

/// exp(-(r / r0)^(1/n)), with n from 0.3 to 8. With `trunc` it ends at that radius, and the flux
/// and the half-light radius are those of what is left.
class Sersic : public RoundProfile {
 public:
  KRESAMPLE_FUNCTION Sersic(double n, Radius radius, std::optional<double> trunc = {});
};

/// exp(-r / r0).
class Exponential : public RoundProfile {
 public:
  KRESAMPLE_FUNCTION explicit Exponential(Radius radius);
};

/// The Sersic profile of n = 4.
class DeVaucouleurs : public Sersic {
 public:
  explicit DeVaucouleurs(Radius radius, std::optional<double> trunc = {})
      : Sersic(4, radius, trunc) {}
};

/// The profile whose transform is (1 + k^2 r0^2)^-(1 + nu), with nu from -0.85 to 4.
class Spergel : public RoundProfile {
 public:
  KRESAMPLE_FUNCTION Spergel(double nu, Radius radius);
};

/// Unit flux at the origin: Python's `Point`.
class PointSource : public Profile {
 public:
  KRESAMPLE_FUNCTION PointSource();
};

/// A box of unit flux: one pixel of a grid with this size or Jacobian.
class Pixel : public Profile {
 public:
  KRESAMPLE_FUNCTION explicit Pixel(const Matrix& scale);
};

}  // namespace kresample

#ifndef KRESAMPLE_SEPARATE_COMPILATION
#include "detail/definitions/sources.hpp"
#endif
