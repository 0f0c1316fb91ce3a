// The analytic PSFs, of unit flux. Lengths are in units of each one's own size.
#pragma once

#include <cmath>
#include <cstdint>

#include "../../geometry.hpp"

namespace kresample::detail {

struct Analytic {
  enum class Kind : std::uint8_t { gaussian, moffat, kolmogorov, airy, pixel };

  Kind kind;
  double size;           // sigma, FWHM, FWHM or lambda / D; 1 for a pixel, which is a unit box.
  double parameter = 0;  // Moffat's beta, or the Airy pupil's obscuration.

  friend bool operator==(const Analytic& a, const Analytic& b) {
    return a.kind == b.kind && a.size == b.size && a.parameter == b.parameter;
  }
};

/// The FWHM of the profile whose transform is exp(-k^(5/3)), with k in radians per unit length.
inline constexpr double kolmogorov_fwhm = 2.9207006077671139;

/// The profile is (1 + r^2 / this)^-beta.
inline double moffat_radius_squared(double beta) { return 0.25 / std::expm1(std::log(2.0) / beta); }

}  // namespace kresample::detail
