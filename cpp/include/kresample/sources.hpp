/// @file
/// The profiles that others are made from: stamps, analytic galaxies and PSFs.
#pragma once

#include <cmath>
#include <optional>

#include "profile.hpp"

namespace kresample {

/// An image, interpolated between its pixels to make a continuous profile. In pixel units that is
/// F(x, y) = sum over i, j of array(j, i) K(x - i) K(y - j), where K is `StampOptions::x_kernel`.
class Stamp : public Profile {
 public:
  /// Copies `array`, which holds flux per pixel. `scale` is a pixel size, or the Jacobian J with
  /// sky = J (pixel - center).
  KRESAMPLE_FUNCTION explicit Stamp(InputView array, const Matrix& scale = 1,
                                    const StampOptions& options = {});

  /// `noise` describes the noise that the samples already contain. It changes no drawing, and is
  /// used by `Profile::noise` and `pad_with_noise`.
  KRESAMPLE_FUNCTION Stamp(InputView array, const Matrix& scale, const StampOptions& options,
                           const Noise& noise);

  /// A larger stamp with the same origin, whose old pixels are surrounded by new noise of the same
  /// statistics.
  KRESAMPLE_FUNCTION Stamp pad_with_noise(Shape shape, const Deviates& deviates) const;

  /// @private
  KRESAMPLE_FUNCTION explicit Stamp(detail::Model model);
};

/// A round analytic profile of unit flux.
class RoundProfile : public Profile {
 public:
  /// The radius that holds half of the flux.
  KRESAMPLE_FUNCTION double half_light_radius() const;
  /// The length r0 in the class's formula.
  KRESAMPLE_FUNCTION double scale_radius() const;

 protected:
  /// @private
  KRESAMPLE_FUNCTION explicit RoundProfile(detail::Model model);
};

/// A round profile whose centre is smooth, so that it has a FWHM.
class RoundPsf : public RoundProfile {
 public:
  /// The full width at half maximum. For a Moffat it is that of the formula, whatever `trunc` is.
  KRESAMPLE_FUNCTION double fwhm() const;

 protected:
  using RoundProfile::RoundProfile;
};

/// I(r) proportional to exp(-r^2 / (2 sigma^2)). Its scale radius is sigma.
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

/// I(r) proportional to (1 + r^2 / r0^2)^-beta, with beta above 1. With `trunc`, I is zero beyond
/// that radius, beta need only be above 0, and the flux and the half-light radius refer to the
/// truncated profile.
class Moffat : public RoundPsf {
 public:
  KRESAMPLE_FUNCTION Moffat(double beta, double fwhm, std::optional<double> trunc = {});
  KRESAMPLE_FUNCTION Moffat(double beta, Radius radius, std::optional<double> trunc = {});
};

/// The PSF of a long exposure through Kolmogorov turbulence. Its scale radius is the wavelength /
/// Fried's parameter.
class Kolmogorov : public RoundPsf {
 public:
  KRESAMPLE_FUNCTION explicit Kolmogorov(double fwhm);
  KRESAMPLE_FUNCTION explicit Kolmogorov(Radius radius);
};

/// The PSF of a long exposure through turbulence with an outer scale, in arcseconds. The delta
/// function of unscattered light is left out. The wavelength `lam` is in nanometres. Fried's
/// parameter `r0`, at that wavelength, and `outer_scale` are in metres.
class VonKarman : public RoundPsf {
 public:
  KRESAMPLE_FUNCTION VonKarman(double lam, double r0, double outer_scale = 25);
};

/// The diffraction pattern of a circular pupil of diameter D, with a central obstruction of
/// diameter `obscuration` x D. Its scale radius is lambda / D.
class Airy : public RoundPsf {
 public:
  KRESAMPLE_FUNCTION explicit Airy(double lam_over_diam, double obscuration = 0);
  KRESAMPLE_FUNCTION explicit Airy(Radius radius, double obscuration = 0);
};

/// I(r) proportional to exp(-(r / r0)^(1/n)), with n from 0.3 to 8. With `trunc`, I is zero beyond
/// that radius, and the flux and the half-light radius refer to the truncated profile.
class Sersic : public RoundProfile {
 public:
  KRESAMPLE_FUNCTION Sersic(double n, Radius radius, std::optional<double> trunc = {});
};

/// A disc with I(r) proportional to exp(-r / r0).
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

/// A galaxy whose transform is (1 + k^2 r0^2)^-(1 + nu), with k in radians per unit length, and nu
/// from -0.85 to 4.
class Spergel : public RoundProfile {
 public:
  KRESAMPLE_FUNCTION Spergel(double nu, Radius radius);
};

/// Unit flux at the origin: Python's `Point`.
class PointSource : public Profile {
 public:
  KRESAMPLE_FUNCTION PointSource();
};

/// A uniform box of unit flux that covers one pixel, whose size or Jacobian is `scale`.
class Pixel : public Profile {
 public:
  KRESAMPLE_FUNCTION explicit Pixel(const Matrix& scale);
};

}  // namespace kresample

#ifndef KRESAMPLE_SEPARATE_COMPILATION
#include "detail/definitions/sources.hpp"
#endif
