/// @file
/// The profiles that others are made from: stamps and analytic PSFs.
#pragma once

#include <cmath>

#include "profile.hpp"

namespace kresample {

/// Samples and a real-space kernel: the paper's F(x). It keeps a copy of the pixels, which hold
/// flux per pixel. `scale` maps pixels to the sky.
class Stamp : public Profile {
 public:
  KRESAMPLE_FUNCTION explicit Stamp(View<const double> array, const Matrix& scale = 1,
                                    const StampOptions& options = {});
  KRESAMPLE_FUNCTION explicit Stamp(View<const float> array, const Matrix& scale = 1,
                                    const StampOptions& options = {});

  /// `noise` is what the samples already hold. It changes no drawing.
  KRESAMPLE_FUNCTION Stamp(View<const double> array, const Matrix& scale,
                           const StampOptions& options, const Noise& noise);
  /// @copydoc Stamp(View<const double>, const Matrix&, const StampOptions&, const Noise&)
  KRESAMPLE_FUNCTION Stamp(View<const float> array, const Matrix& scale,
                           const StampOptions& options, const Noise& noise);

  /// A larger stamp with the same origin, and new noise of its kind around the old pixels.
  KRESAMPLE_FUNCTION Stamp pad_with_noise(Shape shape, const Deviates& deviates) const;

  /// @private
  KRESAMPLE_FUNCTION explicit Stamp(detail::Model model);
};

/// A round Gaussian of unit flux.
class Gaussian : public Profile {
 public:
  static Gaussian from_sigma(double sigma) { return {sigma, "sigma"}; }
  static Gaussian from_fwhm(double fwhm) {
    detail::require_positive(fwhm, "fwhm");
    return {fwhm / std::sqrt(8 * std::log(2.0)), "fwhm"};
  }

 private:
  KRESAMPLE_FUNCTION Gaussian(double sigma, const char* name);
};

/// (1 + r^2 / r0^2)^-beta with unit flux, not truncated.
class Moffat : public Profile {
 public:
  KRESAMPLE_FUNCTION Moffat(double beta, double fwhm);
};

/// A long exposure through Kolmogorov turbulence, with unit flux.
class Kolmogorov : public Profile {
 public:
  KRESAMPLE_FUNCTION explicit Kolmogorov(double fwhm);
};

/// A circular pupil, with a central obstruction that is `obscuration` times as wide.
class Airy : public Profile {
 public:
  KRESAMPLE_FUNCTION explicit Airy(double lam_over_diam, double obscuration = 0);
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
