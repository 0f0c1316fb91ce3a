// Round PSFs of unit flux. Lengths are in units of each one's own size.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "../../geometry.hpp"

namespace kresample::detail {

struct Analytic {
  enum class Kind : std::uint8_t { gaussian, moffat, kolmogorov, airy, pixel };

  /// The skirt is the Gaussians wider than `skirt_sigma` in a mixture, and the core the rest.
  enum class Part : std::uint8_t { whole, core, skirt };

  Kind kind;
  double size;           // sigma, FWHM, FWHM or lambda / D; 1 for a pixel, which is a unit box.
  double parameter = 0;  // Moffat's beta, or the Airy pupil's obscuration.

  Part part = Part::whole;

  bool has_skirt() const {
    return kind == Kind::kolmogorov || (kind == Kind::moffat && parameter < 8);
  }
  friend bool operator==(const Analytic& a, const Analytic& b) {
    return a.kind == b.kind && a.size == b.size && a.parameter == b.parameter;
  }
};

inline constexpr double skirt_sigma = 0.85;

/// The FWHM of the profile whose transform is exp(-k^(5/3)), with k in radians per unit length.
inline constexpr double kolmogorov_fwhm = 2.9207006077671139;

/// The profile is (1 + r^2 / this)^-beta.
inline double moffat_radius_squared(double beta) { return 0.25 / std::expm1(std::log(2.0) / beta); }

/// The area, over pi, that discs of radii a >= b share when their centres are `apart`.
inline double disc_overlap(double a, double b, double apart) {
  if (apart >= a + b) return 0;
  if (apart <= a - b) return b * b;
  const double chord =
      std::sqrt((a + b - apart) * (apart + (a - b)) * (apart - (a - b)) * (a + b + apart));
  const double difference = (a - b) * (a + b);
  return (a * a * std::atan2(chord, apart * apart + difference) +
          b * b * std::atan2(chord, apart * apart - difference) - chord / 2) /
         pi;
}

/// The autocorrelation of an annular pupil.
inline double airy_transform(double obscuration, double k) {
  const double apart = 2 * k, e = obscuration;
  if (apart < 1e-100) return 1;
  return (disc_overlap(1, 1, apart) - 2 * disc_overlap(1, e, apart) + disc_overlap(e, e, apart)) /
         (1 - e * e);
}

/// A falling bound on a PSF's surface brightness.
class Wing {
 public:
  explicit Wing(const Analytic& psf) : kind_(psf.kind), is_core_(psf.part == Analytic::Part::core) {
    const double p = psf.parameter;
    switch (kind_) {
      case Kind::pixel: peak_ = 1; break;
      case Kind::gaussian: peak_ = 1 / (2 * pi); break;
      case Kind::moffat:
        scale_ = 1 / moffat_radius_squared(p);
        peak_ = (p - 1) * scale_ / pi;
        exponent_ = 2 * p;

        break;
      case Kind::kolmogorov:
        scale_ = 0.14232 * std::pow(kolmogorov_fwhm, -5.0 / 3);
        peak_ = 0.0876787 * square(kolmogorov_fwhm);
        exponent_ = 11.0 / 3;

        break;
      case Kind::airy:  // From |J1(x)| <= 1.04 sqrt(2 / pi x).
        scale_ = 2.17 * square(1 + std::sqrt(p)) / ((1 - p * p) * pi * pi * pi);
        peak_ = pi * (1 - p * p) / 4;
        exponent_ = 3;
    }
    height_ = peak_;
    if (is_core_) {
      const double a = kind_ == Kind::moffat ? p : 8.0 / 3;
      taper_ = {a, std::tgamma(a), kind_ == Kind::moffat ? 1 / scale_ : 0};
    }
    // No Gaussian of a skirt is taller than this.
    if (psf.part == Analytic::Part::skirt)
      peak_ = std::min(peak_, 1 / (2 * pi * square(skirt_sigma)));
  }

  double operator()(double r) const {
    if (r <= 0) return peak_;
    return std::min(peak_, is_core_ ? whole(r) * share_of_core(r) : whole(r));
  }

  double peak() const { return peak_; }
  /// About where it has fallen to `level`, which is far below the peak.
  double reach(double level) const {
    const double depth = std::log(height_ / level), gaussian = std::sqrt(2 * depth);
    if (kind_ == Kind::gaussian) return gaussian;
    const double far = kind_ == Kind::moffat ? std::sqrt(std::expm1(2 * depth / exponent_) / scale_)
                                             : std::pow(scale_ / level, 1 / exponent_);
    return is_core_ ? std::min(far, skirt_sigma * gaussian) : far;
  }
  /// The sum over a square lattice of copies, in units of the nearest one.
  double lattice_sum() const { return 4 + 2 * pi * std::pow(1.2, 2 - exponent_) / (exponent_ - 2); }

 private:
  using Kind = Analytic::Kind;

  double whole(double r) const {
    if (kind_ == Kind::gaussian) return height_ * std::exp(-r * r / 2);
    if (kind_ == Kind::moffat)
      return height_ * std::exp(-exponent_ / 2 * std::log1p(r * r * scale_));
    if (kind_ == Kind::airy) return scale_ / (r * r * r);
    const double falling = std::pow(r, -5.0 / 3);  // The asymptote, and room for the later terms.
    return scale_ * falling / (r * r) * (1 + 2.2 * falling);
  }

  /// A bound on the upper incomplete gamma function, which is that share in a power-law wing.
  double share_of_core(double r) const {
    const double x = (r * r + taper_.offset) / (2 * square(skirt_sigma)),
                 excess = x - taper_.order + 1;
    return excess < 1
               ? 1
               : std::min(1.0, std::exp(taper_.order * std::log(x) - x) / (taper_.gamma * excess));
  }

  Kind kind_;
  bool is_core_;
  struct {
    double order, gamma, offset;
  } taper_{};
  double height_ = 0;
  double peak_ = 0, scale_ = 0;
  double exponent_ = 1e3;  // Of the power law far out.
};

}  // namespace kresample::detail
