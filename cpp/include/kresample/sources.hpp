// The profiles that others are made from: stamps and analytic PSFs.
#pragma once

#include <cmath>
#include <memory>

#include "profile.hpp"

namespace kresample {

/// Samples and a real-space kernel: the paper's F(x). It keeps a copy of the pixels, which hold
/// flux per pixel. `scale` maps pixels to the sky.
class Stamp : public Profile {
 public:
  explicit Stamp(View<const double> array, const Matrix& scale = 1,
                 const StampOptions& options = {})
      : Profile(detail::stamp_model(std::make_shared<detail::StampData>(array, scale, options))) {}
  explicit Stamp(View<const float> array, const Matrix& scale = 1, const StampOptions& options = {})
      : Profile(detail::stamp_model(std::make_shared<detail::StampData>(array, scale, options))) {}
};

namespace detail {
inline Model analytic_model(Analytic::Kind kind, double size, const char* name,
                            double parameter = 0) {
  require_positive(size, name);
  return {1, 1, {}, {{Analytic{kind, size, parameter}, 1}}};
}
}  // namespace detail

class Gaussian : public Profile {
 public:
  static Gaussian from_sigma(double sigma) { return {sigma, "sigma"}; }
  static Gaussian from_fwhm(double fwhm) {
    detail::require_positive(fwhm, "fwhm");
    return {fwhm / std::sqrt(8 * std::log(2.0)), "fwhm"};
  }

 private:
  Gaussian(double sigma, const char* name)
      : Profile(detail::analytic_model(detail::Analytic::Kind::gaussian, sigma, name)) {}
};

/// (1 + r^2 / r0^2)^-beta, not truncated.
class Moffat : public Profile {
 public:
  Moffat(double beta, double fwhm)
      : Profile(detail::analytic_model(detail::Analytic::Kind::moffat, fwhm, "fwhm", beta)) {
    detail::require(beta > 1 && beta <= 1e9,
                    "beta must be above 1, where the flux is finite, and at most 1e9, not ", beta);
  }
};

/// A long exposure through Kolmogorov turbulence.
class Kolmogorov : public Profile {
 public:
  explicit Kolmogorov(double fwhm)
      : Profile(detail::analytic_model(detail::Analytic::Kind::kolmogorov, fwhm, "fwhm")) {}
};

/// A circular pupil, with a central obstruction that is `obscuration` times as wide.
class Airy : public Profile {
 public:
  explicit Airy(double lam_over_diam, double obscuration = 0)
      : Profile(detail::analytic_model(detail::Analytic::Kind::airy, lam_over_diam, "lam_over_diam",
                                       obscuration)) {
    detail::require(obscuration >= 0 && obscuration < 1,
                    "obscuration must be from 0 to below 1, not ", obscuration);
  }
};

}  // namespace kresample
